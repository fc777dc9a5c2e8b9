// Package audit judges evidence: blocks, samples of storage and receipts. It fetches
// nothing and holds no keys.
package audit

import (
	"bytes"
	"crypto/sha256"
	"encoding/asn1"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nested"
	"github.com/decstore/decstore/internal/record"
)

// Deed is what one valid transaction did.
type Deed struct {
	Tx   string
	Time time.Time // by its submitter's clock
	record.Event
}

// Deeds returns, in order, what the valid transactions of one chaincode did in a
// block. It fails with fault.Damaged if the block does not match its own header.
func Deeds(block *common.Block, chaincode string) ([]Deed, error) {
	deeds, err := deedsOf(block, chaincode)
	if err != nil {
		return nil, fault.New(fault.Damaged, "block %d is damaged: %w; run `decstore audit chain`", block.GetHeader().GetNumber(), err)
	}
	return deeds, nil
}

func deedsOf(block *common.Block, chaincode string) (deeds []Deed, err error) {
	codes, err := validationCodes(block)
	if err = errors.Join(checkData(block), err); err != nil {
		return nil, err
	}
	for i, raw := range block.GetData().GetData() {
		if !isValid(codes[i]) {
			continue
		}
		tx, err := parseTransaction(raw)
		if err != nil {
			return nil, err
		}
		name := tx.event.GetEventName()
		hasActs := name == record.EventAudit || name == record.EventChange
		if tx.chaincode != chaincode || !hasActs {
			continue
		}
		deed := Deed{Tx: tx.channel.GetTxId()}
		if stamp := tx.channel.GetTimestamp(); stamp.IsValid() {
			deed.Time = stamp.AsTime().Truncate(time.Millisecond)
		}
		if json.Unmarshal(tx.event.GetPayload(), &deed.Event) != nil || !record.Readable(&deed.Event) {
			return nil, fmt.Errorf("the event of transaction %.64q is not in a format that this release reads", deed.Tx)
		}
		deeds = append(deeds, deed)
	}
	return deeds, nil
}

// HeaderHash returns the hash by which the next block names this one.
func HeaderHash(block *common.Block) record.Hash { return sum(headerBytes(block.GetHeader())) }

// headerBytes is the form in which Fabric hashes and signs a header.
func headerBytes(h *common.BlockHeader) []byte {
	der, _ := asn1.Marshal(struct { // these types always encode
		Number         *big.Int
		Previous, Data []byte
	}{new(big.Int).SetUint64(h.GetNumber()), h.GetPreviousHash(), h.GetDataHash()})
	return der
}

func sum(parts ...[]byte) record.Hash {
	h := sha256.New()
	for _, part := range parts {
		h.Write(part)
	}
	return record.Hash(h.Sum(nil))
}

// checkData compares a block's transactions with its header. The hash is of their
// bytes with nothing between them, and two envelopes run together decode as the
// second alone, so each must also be exactly one envelope.
func checkData(block *common.Block) error {
	envelopes := block.GetData().GetData()
	if hash := sum(envelopes...); !bytes.Equal(hash[:], block.GetHeader().GetDataHash()) {
		return errors.New("its transactions do not have the hash that its header gives")
	}
	for i, raw := range envelopes {
		var d nested.Decoder
		envelope := nested.Decode[common.Envelope](&d, raw)
		if d.Err != nil || len(envelope.GetPayload()) == 0 || proto.Size(envelope) != len(raw) {
			return fmt.Errorf("entry %d is not one whole transaction", i)
		}
	}
	return nil
}

func metadata(block *common.Block, index common.BlockMetadataIndex) []byte {
	if fields := block.GetMetadata().GetMetadata(); int(index) < len(fields) {
		return fields[index]
	}
	return nil
}

// validationCodes returns the peer's verdict on each transaction.
func validationCodes(block *common.Block) ([]byte, error) {
	codes := metadata(block, common.BlockMetadataIndex_TRANSACTIONS_FILTER)
	if len(codes) != len(block.GetData().GetData()) {
		return nil, errors.New("it does not say of each transaction whether it is valid")
	}
	for _, code := range codes {
		if _, known := peer.TxValidationCode_name[int32(code)]; !known || peer.TxValidationCode(code) == peer.TxValidationCode_NOT_VALIDATED {
			return nil, fmt.Errorf("it has the validation code %d, which no peer records", code)
		}
	}
	return codes, nil
}

func isValid(code byte) bool { return peer.TxValidationCode(code) == peer.TxValidationCode_VALID }
