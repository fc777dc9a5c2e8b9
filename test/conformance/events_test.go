package conformance

import (
	"context"
	"testing"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/client"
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
