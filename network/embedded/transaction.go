package embedded

import (
	"bytes"
	"errors"
	"hash/crc32"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/rwset"
	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/rwset/kvrwset"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/decstore/decstore/internal/nested"
)

// transaction is what committing needs of an envelope.
type transaction struct {
	id     string
	raw    []byte // the envelope
	config bool
	code   peer.TxValidationCode
	reads  []*kvrwset.KVRead
	ranges []*kvrwset.RangeQueryInfo
	writes []located
	event  *peer.ChaincodeEvent

	written chan error // receives the result of committing its block
}

// located is a write, with the offset of its value in the envelope. A delete has no length.
type located struct {
	key string
	place
}

// evidence is what shows that a transaction is genuine.
type evidence struct {
	header
	action       *peer.ChaincodeActionPayload
	actionHeader []byte
	proposalHash []byte // as it was endorsed
}

// header is the part that a proposal and its transaction share.
type header struct {
	raw     *common.Header
	channel *common.ChannelHeader
	signer  *common.SignatureHeader
}

func parseHeader(d *nested.Decoder, raw *common.Header) header {
	return header{raw, nested.Decode[common.ChannelHeader](d, raw.GetChannelHeader()), nested.Decode[common.SignatureHeader](d, raw.GetSignatureHeader())}
}

// proposalHash ties an endorsement to a header and the arguments.
func (h header) proposalHash(arguments []byte) []byte {
	return hashOf(h.raw.GetChannelHeader(), h.raw.GetSignatureHeader(), arguments)
}

func parseTransaction(raw []byte) (*transaction, *evidence, error) {
	var d nested.Decoder
	payload := nested.Decode[common.Payload](&d, nested.Decode[common.Envelope](&d, raw).GetPayload())
	proof := &evidence{header: parseHeader(&d, payload.GetHeader())}
	tx := &transaction{id: proof.channel.GetTxId(), raw: raw, config: proof.channel.GetType() == int32(common.HeaderType_CONFIG)}
	if tx.config {
		return tx, proof, d.Err
	}
	actions := nested.Decode[peer.Transaction](&d, payload.GetData()).GetActions()
	if len(actions) != 1 {
		return nil, nil, errors.Join(d.Err, errors.New("a transaction must have exactly one action"))
	}
	proof.actionHeader = actions[0].GetHeader()
	proof.action = nested.Decode[peer.ChaincodeActionPayload](&d, actions[0].GetPayload())
	response := nested.Decode[peer.ProposalResponsePayload](&d, proof.action.GetAction().GetProposalResponsePayload())
	proof.proposalHash = response.GetProposalHash()
	action := nested.Decode[peer.ChaincodeAction](&d, response.GetExtension())
	if len(action.GetEvents()) > 0 {
		tx.event = nested.Decode[peer.ChaincodeEvent](&d, action.GetEvents())
	}
	sets := nested.Decode[rwset.TxReadWriteSet](&d, action.GetResults()).GetNsRwset()
	for _, set := range sets {
		if set.GetNamespace() != action.GetChaincodeId().GetName() {
			continue
		}
		kv := nested.Decode[kvrwset.KVRWSet](&d, set.GetRwset())
		tx.reads, tx.ranges = kv.GetReads(), kv.GetRangeQueriesInfo()
		return tx, proof, errors.Join(d.Err, tx.locate(set.GetRwset(), kv.GetWrites()))
	}
	return tx, proof, d.Err
}

// locate finds each written value in the envelope, so that the index can point
// into the block file and need not hold a second copy.
func (tx *transaction) locate(set []byte, writes []*kvrwset.KVWrite) error {
	values := finder{data: tx.raw, from: max(0, bytes.Index(tx.raw, set))}
	for _, w := range writes {
		offset, err := values.next(w.GetValue())
		if err != nil {
			return err
		}
		tx.writes = append(tx.writes, located{w.GetKey(), place{
			offset: offset, length: uint32(len(w.GetValue())), extra: crc32.Checksum(w.GetValue(), castagnoli),
		}})
	}
	return nil
}
