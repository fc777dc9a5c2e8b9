package embedded

import (
	"context"
	"slices"

	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

type signedRequest interface {
	GetRequest() []byte
	GetSignature() []byte
}

type readRequest interface {
	proto.Message
	GetChannelId() string
	GetIdentity() []byte
}

// authorize unpacks a request to follow the ledger, and checks that a member signed it.
func (s *service) authorize(signed signedRequest, request readRequest) error {
	if err := proto.Unmarshal(signed.GetRequest(), request); err != nil || len(signed.GetRequest()) == 0 {
		return status.Error(codes.InvalidArgument, "the request is missing or malformed")
	}
	if request.GetChannelId() != s.cfg.Channel {
		return status.Errorf(codes.PermissionDenied, "there is no channel %q", request.GetChannelId())
	}
	if _, err := s.members.verify(request.GetIdentity(), signed.GetSignature(), signed.GetRequest()); err != nil {
		return status.Error(codes.PermissionDenied, err.Error())
	}
	return nil
}

// CommitStatus waits for the first copy of a transaction to be committed.
func (s *service) CommitStatus(ctx context.Context, signed *gateway.SignedCommitStatusRequest) (*gateway.CommitStatusResponse, error) {
	var request gateway.CommitStatusRequest
	if err := s.authorize(signed, &request); err != nil {
		return nil, err
	}
	for {
		state, err := s.store.snapshot()
		if err != nil {
			return nil, status.Error(codes.Aborted, err.Error())
		}
		p, found := state.find(txPrefix + request.GetTransactionId())
		state.release()
		if found {
			return &gateway.CommitStatusResponse{Result: peer.TxValidationCode(p.extra), BlockNumber: p.block}, nil
		}
		if err := state.wait(ctx); err != nil {
			return nil, err
		}
	}
}

// wait returns when h is no longer the latest head.
func (h *head) wait(ctx context.Context) error {
	select {
	case <-h.changed:
		return nil
	case <-ctx.Done():
		return status.FromContextError(ctx.Err()).Err()
	}
}

// ChaincodeEvents reads at the subscriber's pace, so a slow one costs no memory.
func (s *service) ChaincodeEvents(signed *gateway.SignedChaincodeEventsRequest, stream gateway.Gateway_ChaincodeEventsServer) error {
	var request gateway.ChaincodeEventsRequest
	if err := s.authorize(signed, &request); err != nil {
		return err
	}
	number, err := s.firstBlock(&request)
	if err != nil {
		return status.Error(codes.Aborted, err.Error())
	}
	after := request.GetAfterTransactionId()
	for ; stream.Context().Err() == nil; number++ {
		events, err := s.store.events(stream.Context(), number)
		if err != nil {
			return err
		}
		if after != "" {
			i := slices.IndexFunc(events, func(e *peer.ChaincodeEvent) bool { return e.GetTxId() == after })
			if i < 0 {
				continue
			}
			events, after = events[i+1:], ""
		}
		if len(events) == 0 || request.GetChaincodeId() != s.cfg.Name {
			continue
		}
		if err := stream.Send(&gateway.ChaincodeEventsResponse{BlockNumber: number, Events: events}); err != nil {
			return err
		}
	}
	return status.FromContextError(stream.Context().Err()).Err()
}

func (s *service) firstBlock(request *gateway.ChaincodeEventsRequest) (uint64, error) {
	state, err := s.store.snapshot()
	if err != nil {
		return 0, err
	}
	defer state.release()
	if p, found := state.find(txPrefix + request.GetAfterTransactionId()); found {
		return p.block, nil
	}
	if start := request.GetStartPosition().GetSpecified(); start != nil {
		return start.GetNumber(), nil
	}
	return state.Height, nil
}

// events waits for a block and returns its events, which the caller must not change.
func (s *store) events(ctx context.Context, number uint64) ([]*peer.ChaincodeEvent, error) {
	h := s.head.Load()
	for ; h.Height <= number; h = s.head.Load() {
		if err := h.wait(ctx); err != nil {
			return nil, err
		}
	}
	if kept := uint64(len(h.events)); number >= s.eventsFrom && h.Height-number <= kept {
		return h.events[number%kept], nil
	}
	state, err := s.snapshot()
	if err != nil {
		return nil, err
	}
	defer state.release()
	block, err := state.block(number)
	if err != nil {
		return nil, err
	}
	_, txs, err := parseBlock(block)
	return eventsOf(txs), err
}
