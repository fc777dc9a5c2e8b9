package embedded

import (
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/rwset"
	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/rwset/kvrwset"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/decstore/decstore/internal/nested"
)

// proposal is a signed request to run a chaincode.
type proposal struct {
	header
	signed    *peer.SignedProposal
	payload   *peer.ChaincodeProposalPayload
	chaincode string
	args      [][]byte
}

func parseProposal(signed *peer.SignedProposal) (*proposal, error) {
	var d nested.Decoder
	outer := nested.Decode[peer.Proposal](&d, signed.GetProposalBytes())
	p := &proposal{header: parseHeader(&d, nested.Decode[common.Header](&d, outer.GetHeader())), signed: signed}
	p.payload = nested.Decode[peer.ChaincodeProposalPayload](&d, outer.GetPayload())
	spec := nested.Decode[peer.ChaincodeInvocationSpec](&d, p.payload.GetInput()).GetChaincodeSpec()
	p.chaincode, p.args = spec.GetChaincodeId().GetName(), spec.GetInput().GetArgs()
	if d.Err == nil && (p.chaincode == "" || p.channel.GetChannelId() == "") {
		d.Err = errors.New("it names no channel or no chaincode")
	}
	if d.Err != nil {
		return nil, status.Errorf(codes.InvalidArgument, "failed to unpack transaction proposal: %v", d.Err)
	}
	return p, nil
}

// check refuses a header that is not a chaincode call's, or whose id is not its own.
func (h header) check() error {
	switch {
	case h.channel.GetType() != int32(common.HeaderType_ENDORSER_TRANSACTION) || h.channel.GetEpoch() != 0:
		return errors.New("invalid header type or epoch")
	case len(h.signer.GetNonce()) == 0 || h.channel.GetTxId() != transactionID(h.signer.GetNonce(), h.signer.GetCreator()):
		return errors.New("incorrectly computed txid")
	}
	return nil
}

// admit makes a peer's checks of a proposal. Clients tell the causes apart by
// Fabric's words for them.
func (l *Ledger) admit(p *proposal) *failure {
	if sent := p.channel.GetTimestamp().AsTime(); time.Since(sent).Abs() > timeWindow {
		return failf(codes.Unavailable, "request unauthorized due to incorrect timestamp %s, more than %s from the ledger's time", sent.Format(time.RFC3339), timeWindow)
	}
	if err := p.check(); err != nil {
		return failf(codes.FailedPrecondition, "error validating proposal: %v", err)
	}
	caller, err := l.members.verify(p.signer.GetCreator(), p.signed.GetSignature(), p.signed.GetProposalBytes())
	if err != nil {
		return failf(codes.FailedPrecondition, "access denied: channel [%s]: %v", l.cfg.Channel, err)
	}
	if caller.expired() {
		return failf(codes.Unavailable, "proposal client identity expired")
	}
	return nil
}

// failure is a proposal's failure, with the code that Evaluate reports it by.
type failure struct {
	code codes.Code
	text string
}

func failf(code codes.Code, format string, args ...any) *failure {
	return &failure{code, fmt.Sprintf(format, args...)}
}

// simulate runs a proposal against the latest state.
func (l *Ledger) simulate(p *proposal, endorsing bool) (*stub, *peer.Response, *failure) {
	if failed := l.admit(p); failed != nil {
		return nil, nil, failed
	}
	state, err := l.store.snapshot()
	if err != nil {
		return nil, nil, &failure{codes.Unavailable, err.Error()}
	}
	defer state.release()
	if _, seen := state.find(txPrefix + p.channel.GetTxId()); seen {
		return nil, nil, failf(codes.FailedPrecondition, "duplicate transaction found [%s]", p.channel.GetTxId())
	}
	s := &stub{call: p, state: state, endorsing: endorsing, reads: map[string]*kvrwset.Version{}, writes: map[string][]byte{}}
	response := l.invoke(s)
	if response.GetStatus() >= shim.ERRORTHRESHOLD || response.GetStatus() < shim.OK {
		return nil, nil, failf(codes.Unknown, "chaincode response %d, %s", response.GetStatus(), response.GetMessage())
	}
	if err := s.FinishWriteBatch(); err != nil {
		return nil, nil, &failure{codes.Aborted, "error in simulation: transaction returned with failure: " + err.Error()}
	}
	return s, response, nil
}

func (l *Ledger) invoke(s *stub) (response *peer.Response) {
	defer func() {
		if cause := recover(); cause != nil {
			l.cfg.Logger.Error("the chaincode panicked", "cause", cause, "stack", string(debug.Stack()))
			response = shim.Error(fmt.Sprint("panic: ", cause))
		}
	}()
	if s.call.chaincode == qscc {
		return s.state.querySystem(l.cfg.Channel, s.GetStringArgs())
	}
	if s.call.chaincode == cscc {
		return l.queryConfig(s.state, s.GetStringArgs())
	}
	return l.cfg.Chaincode.Invoke(s)
}

// endorse signs the results of a simulation and wraps them in an envelope for
// the client to sign.
func (l *Ledger) endorse(s *stub, response *peer.Response) (*common.Envelope, error) {
	var e encoder
	p := s.call
	arguments := e.bytes(&peer.ChaincodeProposalPayload{Input: p.payload.GetInput()}) // without transient data
	action := &peer.ChaincodeAction{
		ChaincodeId: &peer.ChaincodeID{Name: p.chaincode},
		Response:    response,
		Results:     e.bytes(&rwset.TxReadWriteSet{NsRwset: []*rwset.NsReadWriteSet{{Namespace: p.chaincode, Rwset: e.bytes(s.results())}}}),
	}
	if s.event != nil {
		action.Events = e.bytes(s.event)
	}
	results := e.bytes(&peer.ProposalResponsePayload{ProposalHash: p.proposalHash(arguments), Extension: e.bytes(action)})
	signature, err := l.signer.sign(results, l.signer.creator)
	endorsed := e.bytes(&peer.ChaincodeActionPayload{
		ChaincodeProposalPayload: arguments,
		Action: &peer.ChaincodeEndorsedAction{
			ProposalResponsePayload: results,
			Endorsements:            []*peer.Endorsement{{Endorser: l.signer.creator, Signature: signature}},
		},
	})
	data := e.bytes(&peer.Transaction{Actions: []*peer.TransactionAction{{Header: p.raw.GetSignatureHeader(), Payload: endorsed}}})
	payload := e.bytes(&common.Payload{Header: p.raw, Data: data})
	return &common.Envelope{Payload: payload}, errors.Join(err, e.err)
}
