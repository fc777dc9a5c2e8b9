package embedded

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/fault"
)

// service is the Gateway API. Its errors have the codes, summaries and details
// of a peer's.
type service struct {
	gateway.UnimplementedGatewayServer
	*Ledger
}

func (s *service) Evaluate(_ context.Context, request *gateway.EvaluateRequest) (*gateway.EvaluateResponse, error) {
	p, err := s.route(request.GetProposedTransaction(), request.GetTargetOrganizations())
	if err != nil {
		return nil, err
	}
	_, response, failed := s.simulate(p, false)
	switch {
	case failed == nil:
		return &gateway.EvaluateResponse{Result: response}, nil
	case failed.code == codes.Unknown || failed.code == codes.FailedPrecondition:
		return nil, s.detailed(failed.code, "evaluate call to endorser returned error: "+failed.text, failed.text)
	default:
		return nil, s.detailed(failed.code, "failed to evaluate transaction, see attached details for more info", failed.text)
	}
}

func (s *service) Endorse(_ context.Context, request *gateway.EndorseRequest) (*gateway.EndorseResponse, error) {
	p, err := s.route(request.GetProposedTransaction(), request.GetEndorsingOrganizations())
	if err != nil {
		return nil, err
	}
	if isSystem(p.chaincode) {
		return nil, status.Errorf(codes.FailedPrecondition, "%s can only be evaluated", p.chaincode)
	}
	const summary = "failed to endorse transaction, see attached details for more info"
	stub, response, failed := s.simulate(p, true)
	if failed != nil {
		return nil, s.detailed(codes.Aborted, summary, failed.text)
	}
	envelope, err := s.endorse(stub, response)
	if err != nil {
		return nil, s.detailed(codes.Aborted, summary, "error in simulation: transaction returned with failure: "+err.Error())
	}
	return &gateway.EndorseResponse{PreparedTransaction: envelope}, nil
}

// route parses a proposal and checks that this ledger is one that it may go to.
func (s *service) route(signed *peer.SignedProposal, orgs []string) (*proposal, error) {
	p, err := parseProposal(signed)
	if err != nil {
		return nil, err
	}
	served := len(orgs) == 0 || slices.ContainsFunc(orgs, func(org string) bool { return s.cfg.Orgs[org] != nil })
	installed := p.chaincode == s.cfg.Name || isSystem(p.chaincode)
	if !served || p.channel.GetChannelId() != s.cfg.Channel || !installed {
		return nil, status.Errorf(codes.FailedPrecondition, "no peers available to evaluate chaincode %s in channel %s", p.chaincode, p.channel.GetChannelId())
	}
	return p, nil
}

func (s *service) detailed(code codes.Code, summary, detail string) error {
	st, err := status.New(code, strings.ToValidUTF8(summary, "\uFFFD")).
		WithDetails(&gateway.ErrorDetail{Address: "embedded", MspId: s.cfg.Identity.Org, Message: strings.ToValidUTF8(detail, "\uFFFD")})
	if err != nil {
		return err
	}
	return st.Err()
}

// Submit returns once the transaction is in a block, so that it can say why if the
// block cannot be written. CommitStatus tells whether the transaction is valid.
func (s *service) Submit(ctx context.Context, request *gateway.SubmitRequest) (*gateway.SubmitResponse, error) {
	envelope := request.GetPreparedTransaction()
	if len(envelope.GetSignature()) == 0 {
		return nil, status.Error(codes.InvalidArgument, "a signed prepared transaction is required")
	}
	tx, refusal, err := s.accept(envelope)
	if err != nil {
		return nil, status.Errorf(codes.Aborted, "received unsuccessful response from orderer: status=%s, info=%v", refusal, err)
	}
	tx.written = make(chan error, 1)
	select {
	case s.queue <- tx:
	case <-ctx.Done():
		return nil, status.FromContextError(ctx.Err()).Err()
	}
	switch err := <-tx.written; {
	case err == nil:
		return new(gateway.SubmitResponse), nil
	case errors.Is(err, errMaybeWritten):
		return nil, status.Error(codes.Unavailable, err.Error())
	default:
		return nil, status.Errorf(codes.Aborted, "received unsuccessful response from orderer: status=%s, info=%s",
			common.Status_SERVICE_UNAVAILABLE, fault.Encode(cannotWrite(s.store.blocks.Name(), err)))
	}
}

// accept makes an orderer's checks, and those of a peer's that need no state,
// so that signatures are verified in parallel and not by the committer.
func (l *Ledger) accept(envelope *common.Envelope) (*transaction, common.Status, error) {
	if size := len(envelope.GetPayload()) + len(envelope.GetSignature()); size > maxTransaction {
		return nil, common.Status_BAD_REQUEST, fmt.Errorf("message payload is %d bytes and exceeds maximum allowed %d bytes", size, maxTransaction)
	}
	raw, err := proto.Marshal(&common.Envelope{Payload: envelope.GetPayload(), Signature: envelope.GetSignature()})
	if err != nil {
		return nil, common.Status_BAD_REQUEST, err
	}
	tx, proof, err := parseTransaction(raw)
	if err == nil {
		err = proof.check()
	}
	if err != nil {
		return nil, common.Status_BAD_REQUEST, err
	}
	if proof.channel.GetChannelId() != l.cfg.Channel {
		return nil, common.Status_BAD_REQUEST, errors.New("channel does not exist")
	}
	creator, err := l.members.verify(proof.signer.GetCreator(), envelope.GetSignature(), envelope.GetPayload())
	if err != nil {
		return nil, common.Status_FORBIDDEN, err
	}
	if creator.expired() {
		return nil, common.Status_BAD_REQUEST, errors.New("broadcast client identity expired")
	}
	tx.code = l.checkEndorsement(proof)
	return tx, common.Status_SUCCESS, nil
}

// checkEndorsement accepts only results that this ledger produced for this very
// proposal, under its present certificate or an earlier one of the same name.
func (l *Ledger) checkEndorsement(proof *evidence) peer.TxValidationCode {
	if !bytes.Equal(proof.proposalHash, proof.header.proposalHash(proof.action.GetChaincodeProposalPayload())) ||
		!bytes.Equal(proof.actionHeader, proof.raw.GetSignatureHeader()) {
		return peer.TxValidationCode_INVALID_ENDORSER_TRANSACTION
	}
	action, self := proof.action.GetAction(), l.cfg.Identity
	if all := action.GetEndorsements(); len(all) == 1 {
		endorser, err := l.members.verify(all[0].GetEndorser(), all[0].GetSignature(), action.GetProposalResponsePayload(), all[0].GetEndorser())
		if err == nil && endorser.org == self.Org && bytes.Equal(endorser.cert.RawSubject, self.Cert.RawSubject) {
			return peer.TxValidationCode_VALID
		}
	}
	return peer.TxValidationCode_ENDORSEMENT_POLICY_FAILURE
}
