package audit

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/nested"
	"github.com/decstore/decstore/internal/record"
)

// Chain checks a ledger's blocks, which it is given in order from block 0. It
// trusts block 0 to say who the organisations are. The zero value is ready.
type Chain struct {
	// Blocks, Valid, Invalid and Signatures count the blocks seen, their transactions
	// and the signatures found good.
	Blocks, Valid, Invalid, Signatures uint64
	// Head is the hash of the last block's header, or zero if it was skipped.
	Head record.Hash
	// Verdicts is a running hash of which transactions are valid. Each peer adds that
	// to a block after it was signed, so only another peer's copy can confirm it.
	Verdicts record.Hash

	channel *channel
}

// Skip passes over a block that could not be read.
func (c *Chain) Skip() {
	c.Blocks++
	c.Head = record.Hash{}
}

// Add checks the next block and returns all that is wrong with it.
func (c *Chain) Add(block *common.Block) (problems []error) {
	note := func(err error) {
		if err != nil {
			problems = append(problems, err)
		}
	}
	note(c.checkLink(block.GetHeader()))
	note(checkData(block))
	if c.channel != nil {
		note(c.checkOrderers(block))
	}
	codes, err := validationCodes(block)
	note(err)
	for i, code := range codes {
		if !isValid(code) {
			c.Invalid++
			continue
		}
		c.Valid++
		note(c.checkTransaction(block.GetData().GetData()[i], len(problems) == 0))
	}
	if c.Blocks == 0 && c.channel == nil {
		note(errors.New("it gives no sound configuration, so no signature can be checked"))
	}
	c.Blocks++
	c.Head = HeaderHash(block)
	c.Verdicts = codec.New("decstore/verdicts/1").Fixed(c.Verdicts[:]).Bytes(codes).Sum()
	return problems
}

func (c *Chain) checkLink(h *common.BlockHeader) error {
	switch {
	case h.GetNumber() != c.Blocks:
		return fmt.Errorf("its header gives it the number %d", h.GetNumber())
	case c.Head != record.Hash{} && !bytes.Equal(h.GetPreviousHash(), c.Head[:]):
		return fmt.Errorf("its previous hash is not the hash of block %d", c.Blocks-1)
	}
	return nil
}

func (c *Chain) checkOrderers(block *common.Block) error {
	var d nested.Decoder
	signed := nested.Decode[common.Metadata](&d, metadata(block, common.BlockMetadataIndex_SIGNATURES))
	if d.Err != nil || len(signed.GetSignatures()) == 0 {
		return errors.New("no orderer has signed it")
	}
	for _, s := range signed.GetSignatures() {
		by := s.GetSignatureHeader()
		identity := nested.Decode[common.SignatureHeader](&d, by).GetCreator()
		if len(by) == 0 {
			by = s.GetIdentifierHeader()
			identity = c.channel.consenters[nested.Decode[common.IdentifierHeader](&d, by).GetIdentifier()]
		}
		if err := c.channel.verify(asOrderer, identity, s.GetSignature(), signed.GetValue(), by, headerBytes(block.GetHeader())); err != nil {
			return fmt.Errorf("its orderer: %w", err)
		}
		c.Signatures++
	}
	return nil
}

// checkTransaction takes up a new configuration only from a sound block, so that a
// forged one cannot vouch for the blocks after it.
func (c *Chain) checkTransaction(raw []byte, sound bool) error {
	tx, err := parseTransaction(raw)
	if err != nil {
		return err
	}
	if c.channel != nil {
		good, err := tx.verify(c.channel)
		c.Signatures += uint64(good)
		if err != nil {
			return fmt.Errorf("transaction %.64q: %w", tx.channel.GetTxId(), err)
		}
	}
	vouchedFor := c.channel != nil || c.Blocks == 0
	if !tx.isConfig() || !sound || !vouchedFor {
		return nil
	}
	next, err := parseChannel(tx)
	if err == nil {
		c.channel = next
	}
	return err
}
