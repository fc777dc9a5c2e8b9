package embedded

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/asn1"
	"errors"
	"math/big"
	"slices"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/nested"
)

// headerBytes is the form in which Fabric hashes and signs a block's header.
func headerBytes(h *common.BlockHeader) ([]byte, error) {
	return asn1.Marshal(struct {
		Number         *big.Int
		Previous, Data []byte
	}{new(big.Int).SetUint64(h.GetNumber()), h.GetPreviousHash(), h.GetDataHash()})
}

func hashOf(parts ...[]byte) []byte {
	h := sha256.New()
	for _, part := range parts {
		h.Write(part)
	}
	return h.Sum(nil)
}

// encoder marshals nested messages and keeps the first error.
type encoder struct{ err error }

func (e *encoder) bytes(m proto.Message) []byte {
	data, err := proto.Marshal(m)
	if e.err == nil {
		e.err = err
	}
	return data
}

// metadata signs a block as an orderer does, and lists the validation codes as a peer does.
func (s *signer) metadata(header *common.BlockHeader, lastConfig uint64, codes []byte) (*common.BlockMetadata, error) {
	var e encoder
	config := &common.LastConfig{Index: lastConfig}
	value := e.bytes(&common.OrdererBlockMetadata{LastConfig: config})
	signer := e.bytes(&common.SignatureHeader{Creator: s.creator, Nonce: []byte(rand.Text())})
	signed, err := headerBytes(header)
	if err != nil {
		return nil, err
	}
	signature, err := s.sign(value, signer, signed)
	fields := make([][]byte, len(common.BlockMetadataIndex_name))
	fields[common.BlockMetadataIndex_SIGNATURES] = e.bytes(&common.Metadata{
		Value:      value,
		Signatures: []*common.MetadataSignature{{SignatureHeader: signer, Signature: signature}},
	})
	fields[common.BlockMetadataIndex_TRANSACTIONS_FILTER] = codes
	return &common.BlockMetadata{Metadata: fields}, errors.Join(err, e.err)
}

// parseBlock returns a stored block's header and its transactions with their codes.
func parseBlock(data []byte) (*common.BlockHeader, []*transaction, error) {
	var d nested.Decoder
	block := nested.Decode[common.Block](&d, data)
	if d.Err != nil {
		return nil, nil, d.Err
	}
	envelopes, fields := block.GetData().GetData(), block.GetMetadata().GetMetadata()
	const filter = int(common.BlockMetadataIndex_TRANSACTIONS_FILTER)
	if len(fields) <= filter || len(fields[filter]) != len(envelopes) {
		return nil, nil, errors.New("it lacks validation codes")
	}
	var txs []*transaction
	for i, raw := range envelopes {
		tx, _, err := parseTransaction(raw)
		if err != nil {
			return nil, nil, err
		}
		tx.code = peer.TxValidationCode(fields[filter][i])
		txs = append(txs, tx)
	}
	return block.GetHeader(), txs, nil
}

// eventsOf returns the events of the valid transactions.
func eventsOf(txs []*transaction) (events []*peer.ChaincodeEvent) {
	for _, tx := range txs {
		if tx.code == peer.TxValidationCode_VALID && tx.event != nil {
			events = append(events, tx.event)
		}
	}
	return slices.Clip(events)
}

// finder locates byte strings, in the order in which they occur in data. An
// earlier copy of the same bytes serves as well as the one that was meant.
type finder struct {
	data []byte
	from int
}

func (f *finder) next(part []byte) (int64, error) {
	i := bytes.Index(f.data[f.from:], part)
	if i < 0 {
		return 0, errors.New("a field is not stored in one piece")
	}
	at := f.from + i
	f.from = at + len(part)
	return int64(at), nil
}
