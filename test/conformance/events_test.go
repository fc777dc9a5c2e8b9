package conformance

import (
	"context"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/ledger"
)

func receive[T any](t *testing.T, from <-chan T) T {
	t.Helper()
	select {
	case v, open := <-from:
		if !open {
			t.Fatal("the channel was closed")
		}
		return v
	case <-time.After(time.Minute):
		t.Fatal("nothing arrived")
		panic("unreachable")
	}
}

func TestEventsOfValidTransactionsOnly(t *testing.T) {
	s, c, k := connect(t), dial(t), fresh()
	s.do(op{"event", "too early", ""})
	loser := s.endorse(op{"add", k}, op{"event", "invalid", ""})
	winner := s.endorse(op{"add", k}, op{"event", "replaced", ""}, op{"event", "one", "payload"})
	first := s.commit(winner, valid)
	s.commit(loser, mvcc)
	s.do(op{"put", k, "no event"})

	ctx, cancel := context.WithCancel(t.Context())
	events := c.Events(ctx, first)
	e := receive(t, events)
	if e.Block != first {
		t.Errorf("the event is in block %d, want %d", e.Block, first)
	}
	equal(t, []string{e.TxID, e.Name, string(e.Payload)}, winner.TransactionID(), "one", "payload")
	s.do(op{"event", "two", ""})
	equal(t, []string{receive(t, events).Name}, "two")
	cancel()
	if e, open := <-events; open {
		t.Errorf("got %v after the end", e)
	}

	// A known transaction overrides the start block.
	var checkpoint client.InMemoryCheckpointer
	checkpoint.CheckpointTransaction(0, winner.TransactionID())
	resumed, err := s.network.ChaincodeEvents(t.Context(), chaincode, client.WithCheckpoint(&checkpoint))
	must(t, err)
	equal(t, []string{receive(t, resumed).EventName}, "two")
}

func TestEventsResumeWithoutGapOrRepeat(t *testing.T) {
	c := dial(t)
	from := height(t, c)
	const count = 60
	var writers errgroup.Group
	writers.SetLimit(6) // so that there are many blocks, and some with several events
	for i := range count {
		writers.Go(func() error {
			_, err := c.Submit(t.Context(), "run", script(op{"event", strconv.Itoa(i), ""}))
			return err
		})
	}
	must(t, writers.Wait())

	// Each stream breaks after a few events, if need be in the middle of a block.
	var streams atomic.Int32
	flaky := &relay{events: func(next func() *gateway.ChaincodeEventsResponse, send func(*gateway.ChaincodeEventsResponse)) {
		budget := 3 + 5*int(streams.Add(1)%2)
		for r := next(); r != nil; r = next() {
			r.Events = r.GetEvents()[:min(budget, len(r.GetEvents()))]
			send(r)
			if budget -= len(r.GetEvents()); budget == 0 {
				return
			}
		}
	}}
	direct, resumed := c.Events(t.Context(), from), dial(t, flaky.start(t)).Events(t.Context(), from)
	seen := map[string]bool{}
	for range count {
		want, got := receive(t, direct), receive(t, resumed)
		equal(t, []string{got.TxID}, want.TxID)
		seen[got.Name] = true
	}
	if len(seen) != count || streams.Load() < count/8 {
		t.Errorf("%d different events over %d streams", len(seen), streams.Load())
	}
}

func TestEventsEndWithTheClient(t *testing.T) {
	c, err := ledger.Dial(network, issue(t, cas[0], time.Hour))
	must(t, err)
	events := c.Events(t.Context(), height(t, c))
	must(t, c.Close())
	if e, open := <-events; open {
		t.Errorf("got %v after Close", e)
	}
}
