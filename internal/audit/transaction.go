package audit

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/decstore/decstore/internal/nested"
)

// transaction is an envelope taken apart.
type transaction struct {
	envelope *common.Envelope
	payload  *common.Payload
	channel  *common.ChannelHeader
	creator  *common.SignatureHeader

	// A change of configuration has none of these.
	action       *peer.ChaincodeActionPayload
	proposalHash []byte
	chaincode    string
	event        *peer.ChaincodeEvent
}

var errUnreadable = errors.New("a valid transaction cannot be decoded")

func parseTransaction(raw []byte) (*transaction, error) {
	var d nested.Decoder
	tx := &transaction{envelope: nested.Decode[common.Envelope](&d, raw)}
	tx.payload = nested.Decode[common.Payload](&d, tx.envelope.GetPayload())
	tx.channel = nested.Decode[common.ChannelHeader](&d, tx.payload.GetHeader().GetChannelHeader())
	tx.creator = nested.Decode[common.SignatureHeader](&d, tx.payload.GetHeader().GetSignatureHeader())
	if d.Err == nil && tx.isConfig() {
		return tx, nil
	}
	actions := nested.Decode[peer.Transaction](&d, tx.payload.GetData()).GetActions()
	if len(actions) != 1 || tx.channel.GetType() != int32(common.HeaderType_ENDORSER_TRANSACTION) {
		return nil, errUnreadable
	}
	tx.action = nested.Decode[peer.ChaincodeActionPayload](&d, actions[0].GetPayload())
	response := nested.Decode[peer.ProposalResponsePayload](&d, tx.action.GetAction().GetProposalResponsePayload())
	result := nested.Decode[peer.ChaincodeAction](&d, response.GetExtension())
	tx.proposalHash = response.GetProposalHash()
	tx.chaincode = result.GetChaincodeId().GetName()
	tx.event = nested.Decode[peer.ChaincodeEvent](&d, result.GetEvents())
	if d.Err != nil {
		return nil, errUnreadable
	}
	return tx, nil
}

func (tx *transaction) isConfig() bool {
	return tx.channel.GetType() == int32(common.HeaderType_CONFIG)
}

// verify checks that the creator asked for this transaction and that its endorsers
// answered that very request. It returns how many signatures were good.
func (tx *transaction) verify(c *channel) (signatures int, err error) {
	if tx.channel.GetChannelId() != c.name {
		return 0, fmt.Errorf("it is for the channel %.80q", tx.channel.GetChannelId())
	}
	as := asMember
	if tx.isConfig() {
		as = asOrderer
	}
	if err := c.verify(as, tx.creator.GetCreator(), tx.envelope.GetSignature(), tx.envelope.GetPayload()); err != nil {
		return 0, fmt.Errorf("its creator: %w", err)
	}
	if tx.isConfig() {
		return 1, nil
	}
	if tx.channel.GetTxId() != sum(tx.creator.GetNonce(), tx.creator.GetCreator()).String() {
		return 1, errors.New("its id is not the hash of its nonce and creator")
	}
	header := tx.payload.GetHeader()
	endorsed := tx.action.GetAction()
	proposal := sum(header.GetChannelHeader(), header.GetSignatureHeader(), tx.action.GetChaincodeProposalPayload())
	if len(endorsed.GetEndorsements()) == 0 || !bytes.Equal(proposal[:], tx.proposalHash) {
		return 1, errors.New("its proposal was not endorsed")
	}
	for i, e := range endorsed.GetEndorsements() {
		if err := c.verify(asEndorser, e.GetEndorser(), e.GetSignature(), endorsed.GetProposalResponsePayload(), e.GetEndorser()); err != nil {
			return 1 + i, fmt.Errorf("an endorser: %w", err)
		}
	}
	return 1 + len(endorsed.GetEndorsements()), nil
}
