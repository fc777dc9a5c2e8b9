package chaincode

import (
	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nested"
)

// usualName is the name under which the chaincode is deployed unless a channel chooses another.
const usualName = "decstore"

// checkDirect refuses a call that another chaincode has passed on. That chaincode could
// act with the rights of whoever calls it, and Fabric would drop this one's event, which
// nodes and the audit log depend on.
//
// The proposal names the chaincode that the caller meant. A chaincode is not told its own
// name, so any but the usual one is checked with the peer, at the cost of a round trip.
func checkDirect(t *state.Tx, stub shim.ChaincodeStubInterface) error {
	channel, called, err := addressOf(stub)
	if err != nil {
		return err
	}
	if channel == stub.GetChannelID() && (called == usualName || t.IsStateOf(called)) {
		return nil
	}
	return fault.New(fault.Denied, "the call came through the chaincode %.80q; call DecStore's directly", called)
}

// addressOf returns the channel and the chaincode to which the caller sent its proposal.
func addressOf(stub shim.ChaincodeStubInterface) (channel, chaincode string, err error) {
	signed, err := stub.GetSignedProposal()
	d := nested.Decoder{Err: err}
	proposal := nested.Decode[peer.Proposal](&d, signed.GetProposalBytes())
	header := nested.Decode[common.ChannelHeader](&d, nested.Decode[common.Header](&d, proposal.GetHeader()).GetChannelHeader())
	extension := nested.Decode[peer.ChaincodeHeaderExtension](&d, header.GetExtension())
	return header.GetChannelId(), extension.GetChaincodeId().GetName(), d.Err
}
