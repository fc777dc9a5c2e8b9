package conformance

import (
	"bytes"
	"context"
	"errors"
	"sync"
	"testing"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
)

// The tests that wait for timeouts run in parallel, after all the others.

func TestFiftyWritersOfOneKeyAllLand(t *testing.T) {
	k := fresh()
	var writers errgroup.Group
	var sums sync.Map
	for range 50 {
		c := dial(t)
		writers.Go(func() error {
			out, err := ledger.Do(t.Context(), c.Submit, runOps, []op{{"add", k}})
			if err != nil {
				return err
			}
			if _, twice := sums.LoadOrStore(out[0], true); twice {
				return errors.New("two writers were given " + out[0])
			}
			return nil
		})
	}
	must(t, writers.Wait())
	equal(t, ask(t, dial(t), op{"get", k}), "50")
}

func TestTheHappyPathMakesNoExtraCalls(t *testing.T) {
	r, k := new(relay), fresh()
	c := dial(t, r.start(t), deadPeer(t))
	do(t, c, op{"put", k, "v"})
	equal(t, ask(t, c, op{"get", k}), "v")
	for _, method := range []string{"Endorse", "Submit", "CommitStatus", "Evaluate"} {
		if r.count(method) != 1 {
			t.Errorf("%s was called %d times", method, r.count(method))
		}
	}
}

func TestSubmitOnceReportsAConflict(t *testing.T) {
	rival, k := dial(t), fresh()
	r := &relay{call: func(ctx context.Context, method string, n int, _ any, forward func() (any, error)) (any, error) {
		if method == "Submit" && n == 1 {
			if _, err := rival.Submit(ctx, "run", script(op{"add", k})); err != nil {
				t.Error(err)
			}
		}
		return forward()
	}}
	c := dial(t, r.start(t))
	_, err := c.SubmitOnce(t.Context(), "run", script(op{"add", k}))
	wantFault(t, err, fault.Stale, "MVCC_READ_CONFLICT")
	equal(t, ask(t, c, op{"get", k}), "1")
}

func TestQueriesStayInTheOwnOrganisation(t *testing.T) {
	t.Parallel()
	own, k := deadPeer(t), fresh()
	c := dial(t, network.Peers[1], own)
	do(t, c, op{"put", k, "v"})
	out, err := ledger.Ask(t.Context(), c.QueryAny, runOps, []op{{"get", k}})
	must(t, err)
	equal(t, out, "v")
	_, err = c.Query(t.Context(), "run", script(op{"get", k}))
	wantFault(t, err, fault.Unavailable, "no ledger peer of org1 answers: "+own.Address)
}

func TestNothingIsUnknownWhenNothingWasSent(t *testing.T) {
	t.Parallel()
	_, err := dial(t, deadPeer(t)).Submit(t.Context(), "run", script())
	wantFault(t, err, fault.Unavailable, "no ledger peer answers")
	if errors.Is(err, ledger.ErrUnknownOutcome) {
		t.Error(err)
	}
}

func TestAHungPeerIsLeft(t *testing.T) {
	t.Parallel()
	hung := &relay{
		call: func(ctx context.Context, _ string, _ int, _ any, _ func() (any, error)) (any, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		},
		events: func(next func() *gateway.ChaincodeEventsResponse, _ func(*gateway.ChaincodeEventsResponse)) {
			for open := true; open; {
				open = next() != nil
			}
		},
	}
	c, k := dial(t, hung.start(t), network.Peers[0]), fresh()
	commit, err := dial(t).Submit(t.Context(), "run", script(op{"put", k, "v"}, op{"event", k, ""}))
	must(t, err)
	events := c.Events(t.Context(), commit.Block)
	equal(t, ask(t, c, op{"get", k}), "v")
	do(t, c, op{"put", k, "w"})
	if hung.count("Evaluate") == 0 || hung.count("Endorse") != 0 {
		t.Errorf("the hung peer got %d queries and %d proposals", hung.count("Evaluate"), hung.count("Endorse"))
	}
	equal(t, []string{receive(t, events).Name}, k)
}

func TestUnknownOutcomesAreResolved(t *testing.T) {
	t.Parallel()
	type fate func(r *relay, forward func() (any, error)) (any, error)
	lostReply := func(_ *relay, forward func() (any, error)) (any, error) {
		_, _ = forward()
		return nil, errDropped
	}
	for name, fates := range map[string]map[string]fate{
		"the reply to Submit is lost": {"Submit": lostReply},
		"every reply is lost":         {"Submit": lostReply, "CommitStatus": lostReply},
		"the request is lost":         {"Submit": func(*relay, func() (any, error)) (any, error) { return nil, errDropped }},
		"the orderer loses it":        {"Submit": func(*relay, func() (any, error)) (any, error) { return new(gateway.SubmitResponse), nil }},
		"the peer dies": {"CommitStatus": func(r *relay, _ func() (any, error)) (any, error) {
			r.server.Stop()
			return nil, errDropped
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, other, k := new(relay), new(relay), fresh()
			r.call = func(_ context.Context, method string, _ int, _ any, forward func() (any, error)) (any, error) {
				if f := fates[method]; f != nil {
					return f(r, forward)
				}
				return forward()
			}
			c := dial(t, r.start(t), other.start(t))
			equal(t, do(t, c, op{"add", k}), "1")
			equal(t, ask(t, c, op{"get", k}), "1")
			if n := r.count("Endorse") + other.count("Endorse"); n != 1 {
				t.Errorf("%d transactions were made", n)
			}
		})
	}
}

func TestAnOutcomeIsUnknownWhenTimeRunsOut(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	r := &relay{call: func(_ context.Context, method string, _ int, _ any, forward func() (any, error)) (any, error) {
		reply, err := forward()
		if method == "CommitStatus" {
			cancel()
			return nil, errDropped
		}
		return reply, err
	}}
	k := fresh()
	_, err := dial(t, r.start(t)).Submit(ctx, "run", script(op{"add", k}))
	wantFault(t, err, fault.Unavailable, "unknown")
	if !errors.Is(err, ledger.ErrUnknownOutcome) || !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
	equal(t, ask(t, dial(t), op{"get", k}), "1")
}

// laggard is a peer that lacks every block from now on until it has been asked
// for its height several times. Until then it answers queries with nothing.
func laggard(t *testing.T) *relay {
	stale := pack(t, &common.BlockchainInfo{Height: height(t, dial(t))})
	return &relay{call: func(_ context.Context, _ string, n int, request any, forward func() (any, error)) (any, error) {
		switch query := request.(*gateway.EvaluateRequest); {
		case n > 7:
			return forward()
		case bytes.Contains(query.GetProposedTransaction().GetProposalBytes(), []byte("GetChainInfo")):
			return &gateway.EvaluateResponse{Result: &peer.Response{Payload: stale}}, nil
		default:
			return new(gateway.EvaluateResponse), nil
		}
	}}
}

func TestNoStaleReadAfterOwnWrite(t *testing.T) {
	first, k := new(relay), fresh()
	c := dial(t, first.start(t), laggard(t).start(t))
	do(t, c, op{"put", k, "v"})
	first.server.Stop()
	equal(t, ask(t, c, op{"get", k}), "v")
}

func TestNoStaleReadAfterAnEvent(t *testing.T) {
	first := &relay{events: func(next func() *gateway.ChaincodeEventsResponse, send func(*gateway.ChaincodeEventsResponse)) {
		send(next())
		next()
	}}
	second, k := laggard(t), fresh()
	second.events = first.events
	c := dial(t, first.start(t), second.start(t))
	commit, err := dial(t).Submit(t.Context(), "run", script(op{"put", k, "v"}, op{"event", "put", ""}))
	must(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	receive(t, c.Events(ctx, commit.Block))
	cancel()
	first.server.Stop()
	equal(t, ask(t, c, op{"get", k}), "v")
}

func TestEndorsersThatDisagree(t *testing.T) {
	for detail, once := range map[string]fault.Kind{
		"ProposalResponsePayloads do not match":                      fault.Stale,
		"chaincode response 500, [decstore:not_found] no such space": "",
	} {
		split, err := status.New(codes.Aborted, "failed to collect enough transaction endorsements, see attached details for more info").
			WithDetails(&gateway.ErrorDetail{MspId: "org2", Message: detail})
		must(t, err)
		r := &relay{call: func(_ context.Context, method string, n int, _ any, forward func() (any, error)) (any, error) {
			if method == "Endorse" && n%2 == 1 {
				return nil, split.Err()
			}
			return forward()
		}}
		c := dial(t, r.start(t))
		do(t, c, op{"add", fresh()})
		if _, err := c.SubmitOnce(t.Context(), "run", script(op{"add", fresh()})); fault.KindOf(err) != once {
			t.Errorf("after %q SubmitOnce gave %v", detail, err)
		}
	}
}
