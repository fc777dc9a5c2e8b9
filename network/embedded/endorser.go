package embedded

import (
	"context"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// endorser is a peer's Endorser API, for reading blocks only.
type endorser struct {
	peer.UnimplementedEndorserServer
	*service
}

// ProcessProposal answers for qscc. A peer leaves the message of a successful response
// empty; this ledger says there why it cannot add blocks.
func (e *endorser) ProcessProposal(_ context.Context, signed *peer.SignedProposal) (*peer.ProposalResponse, error) {
	p, err := e.route(signed, nil)
	if err != nil {
		return nil, err
	}
	if p.chaincode != qscc {
		return nil, status.Error(codes.Unimplemented, "this ledger runs its chaincode only through the Gateway API")
	}
	if failed := e.admit(p); failed != nil {
		return nil, status.Error(codes.Unknown, failed.text)
	}
	state, err := e.store.snapshot()
	if err != nil {
		return nil, status.Error(codes.Unavailable, err.Error())
	}
	defer state.release()
	response := e.invoke(&stub{call: p, state: state})
	if problem := e.Problem(); problem != nil && response.GetStatus() == shim.OK {
		response.Message = problem.Error()
	}
	var encode encoder
	payload := encode.bytes(&peer.ProposalResponsePayload{ProposalHash: p.proposalHash(encode.bytes(p.payload))})
	return &peer.ProposalResponse{Response: response, Payload: payload}, encode.err
}
