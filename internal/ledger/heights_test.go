package ledger

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/decstore/decstore/internal/fault"
)

func TestTransactionsGoRoundAStalledPeer(t *testing.T) {
	for _, orgs := range []string{"org1 org1", "org1 org2 org3"} {
		onChannel(t, orgs, func(t *testing.T, ch *channel) {
			ch.peers[0].stall()
			c := ch.client()
			start := time.Now()
			wantSubmit(t, c, "1")
			wantSubmit(t, c, "2")
			wantAnswer(t, c.QueryAny, "2")
			wantWithin(t, start, resendAfter+time.Second)
		})
	}
}

func TestDisagreeingEndorsersExposeAStalledPeer(t *testing.T) {
	onChannel(t, "org1 org2 org3", func(t *testing.T, ch *channel) {
		ch.peers[0].stall()
		ch.add()
		ch.peers[0].on("Endorse", fail(split(t, "ProposalResponsePayloads do not match")))
		start := time.Now()
		wantSubmit(t, ch.client(), "2")
		wantWithin(t, start, time.Second)
	})
}

func TestQueriesFailSoonAndNameAStalledPeer(t *testing.T) {
	onChannel(t, "org1 org2 org3", func(t *testing.T, ch *channel) {
		ch.peers[0].stall()
		c := ch.client()
		wantSubmit(t, c, "1")
		for _, limit := range []time.Duration{stallAfter + time.Second, 0} {
			start := time.Now()
			_, err := c.Query(t.Context(), "get")
			wantFault(t, err, fault.Unavailable, "peer0: it gets no blocks, and has 1 of at least 2")
			wantWithin(t, start, limit)
		}
		ch.peers[0].resume()
		wantAnswer(t, c.Query, "1")
	})
}

func TestAPeerThatHasLostBlocksIsPassedOver(t *testing.T) {
	onChannel(t, "org1 org1", func(t *testing.T, ch *channel) {
		ch.add()
		c := ch.client()
		c.RaiseFloor(t.Context())
		ch.peers[0].stalledAt = 1
		_, err := c.Height(t.Context())
		must(t, err)
		if height, err := c.Height(t.Context()); height != 2 {
			t.Errorf("once the peer has shown its loss, got %d, %v", height, err)
		}
	})
}

func TestANewClientThatRaisesItsFloorBelievesNoStalledPeer(t *testing.T) {
	height := func(ch *channel) (uint64, error) {
		ch.peers[0].stall()
		ch.add()
		c := ch.client()
		c.RaiseFloor(ch.t.Context())
		return c.Height(ch.t.Context())
	}
	onChannel(t, "org1 org1", func(t *testing.T, ch *channel) {
		if got, err := height(ch); got != 2 || err != nil {
			t.Errorf("with a second own peer, got %d, %v", got, err)
		}
	})
	onChannel(t, "org1 org2 org3", func(t *testing.T, ch *channel) {
		_, err := height(ch)
		wantFault(t, err, fault.Unavailable, "peer0: it gets no blocks, and has 1 of at least 2")
	})
	onChannel(t, "org1 org2", func(t *testing.T, ch *channel) {
		if got, err := height(ch); got != 1 || err != nil {
			t.Errorf("on the word of one other organisation, got %d, %v", got, err)
		}
	})
}

func TestEventsLeaveAStalledPeer(t *testing.T) {
	onChannel(t, "org1 org1", func(t *testing.T, ch *channel) {
		ch.peers[0].stall()
		ch.add("a")
		wantEvents(t, ch.client().Events(t.Context(), 0), "a")
	})
}

func TestAPeerThatIsCatchingUpIsNoTrouble(t *testing.T) {
	onChannel(t, "org1 org2 org3", func(t *testing.T, ch *channel) {
		ch.peers[0].stall()
		ch.add()
		time.AfterFunc(stallAfter/2, ch.peers[0].resume)
		if troubles := ch.client().Troubles(t.Context()); len(troubles) > 0 {
			t.Error(troubles)
		}
	})
}

func TestTheMonitorNamesStalledPeers(t *testing.T) {
	onChannel(t, "org1 org2 org3 org4", func(t *testing.T, ch *channel) {
		var monitor Monitor
		registry := prometheus.NewRegistry()
		registry.MustRegister(&monitor)
		go monitor.Run(t.Context(), ch.client())
		ch.peers[0].stall()
		ch.peers[3].stall()
		ch.add()

		time.Sleep(10 * time.Second)
		const want = "the ledger peer peer0 of org1: it gets no blocks, and has 1 of at least 2"
		if err := monitor.Problem(); err == nil || err.Error() != want {
			t.Errorf("the problem is %v, want %s", err, want)
		}
		families, err := registry.Gather()
		must(t, err)
		var labels []string
		for _, metric := range families[0].GetMetric() {
			for _, label := range metric.GetLabel() {
				labels = append(labels, label.GetValue())
			}
		}
		if got := strings.Join(labels, " "); got != "stalled org1 peer0 stalled org4 peer3" {
			t.Errorf("the metric's labels are %s", got)
		}

		ch.peers[0].resume()
		time.Sleep(2 * monitorEvery)
		must(t, monitor.Problem())
	})
}

func TestAPeerThatServesOnlyTheGatewayGivesItsHeight(t *testing.T) {
	onChannel(t, "org1", func(t *testing.T, ch *channel) {
		ch.peers[0].on("ProcessProposal", fail(status.Error(codes.Unimplemented, "unknown service")))
		c := ch.client()
		for range 2 {
			if height, err := c.Height(t.Context()); height != 1 || err != nil {
				t.Errorf("got %d, %v", height, err)
			}
		}
		ch.wantCalls("ProcessProposal", 1)
	})
}

func TestBlocksFromBeforeASnapshot(t *testing.T) {
	onChannel(t, "org1 org1 org2 org3", func(t *testing.T, ch *channel) {
		ch.peers[0].firstBlock = 9
		ch.peers[1].firstBlock = 5
		c := ch.client()
		block, err := c.Block(t.Context(), 5)
		if err != nil || block.GetHeader().GetNumber() != 5 {
			t.Fatalf("got %v, %v", block, err)
		}
		_, err = c.Block(t.Context(), 4)
		wantFault(t, err, fault.Unavailable, "only from block 5 on")
		if snapshot, ok := errors.AsType[*SnapshotError](err); !ok || snapshot.First != 5 {
			t.Errorf("got %#v", snapshot)
		}

		// The peer that is down may have every block.
		ch.peers[1].stop()
		_, err = c.Block(t.Context(), 4)
		wantFault(t, err, fault.Unavailable, "only from block 9 on; peer1: connection refused")
		if _, ok := errors.AsType[*SnapshotError](err); ok {
			t.Error("the block is said to be gone")
		}
	})
}
