package ledger

import (
	"errors"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/nested"
)

// reassemble builds the transaction for a proposal, and takes nothing but the
// endorsed result from the one that a gateway prepared. fabric-gateway signs whatever
// it is sent, and that could be any other message in the caller's name, such as a
// change to the channel. Every peer validates the result against the proposal.
func (c *Client) reassemble(proposal *client.Proposal, prepared *client.Transaction) (*client.Transaction, error) {
	result, err := endorsedResult(prepared)
	if err != nil {
		return nil, err
	}
	sent, err := unsigned(proposal)
	d := nested.Decoder{Err: err}
	own := nested.Decode[peer.Proposal](&d, sent.GetProposalBytes())
	header := nested.Decode[common.Header](&d, own.GetHeader())
	err = d.Err
	encode := func(m proto.Message) []byte {
		data, failure := proto.Marshal(m)
		err = errors.Join(err, failure)
		return data
	}
	action := encode(&peer.ChaincodeActionPayload{ChaincodeProposalPayload: own.GetPayload(), Action: result})
	data := encode(&peer.Transaction{Actions: []*peer.TransactionAction{{Header: header.GetSignatureHeader(), Payload: action}}})
	envelope := &common.Envelope{Payload: encode(&common.Payload{Header: header, Data: data})}
	rebuilt := encode(&gateway.PreparedTransaction{TransactionId: proposal.TransactionID(), Envelope: envelope})
	if err != nil {
		return nil, err
	}
	return c.gateway.NewTransaction(rebuilt)
}

func endorsedResult(prepared *client.Transaction) (*peer.ChaincodeEndorsedAction, error) {
	data, err := prepared.Bytes()
	d := nested.Decoder{Err: err}
	envelope := nested.Decode[gateway.PreparedTransaction](&d, data).GetEnvelope()
	payload := nested.Decode[common.Payload](&d, envelope.GetPayload())
	actions := nested.Decode[peer.Transaction](&d, payload.GetData()).GetActions()
	if len(actions) != 1 {
		return nil, errors.New("it prepared a transaction that does not have one action")
	}
	result := nested.Decode[peer.ChaincodeActionPayload](&d, actions[0].GetPayload()).GetAction()
	return result, d.Err
}
