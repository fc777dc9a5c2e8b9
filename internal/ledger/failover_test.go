package ledger

import (
	"context"
	"errors"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/decstore/decstore/internal/fault"
)

func TestQueriesStayInTheOwnOrganisation(t *testing.T) {
	onChannel(t, "org2 org1 org3", func(t *testing.T, ch *channel) {
		ch.peers[1].stop()
		c := ch.client()
		wantSubmit(t, c, "1")
		wantAnswer(t, c.QueryAny, "1")
		_, err := c.Query(t.Context(), "get")
		wantFault(t, err, fault.Unavailable, "no ledger peer of org1 answers: peer1")
	})
}

func TestARefusalIsNotTakenToAnotherPeer(t *testing.T) {
	onChannel(t, "org1 org1", func(t *testing.T, ch *channel) {
		ch.peers[0].on("Evaluate", fail(refusal(fault.New(fault.NotFound, "no such file"))))
		_, err := ch.client().Query(t.Context(), "get")
		wantFault(t, err, fault.NotFound, "no such file")
		ch.wantCalls("Evaluate", 1)
	})
}

func TestAHungPeerIsTriedLastForAWhile(t *testing.T) {
	onChannel(t, "org1 org1", func(t *testing.T, ch *channel) {
		hung := ch.peers[0]
		hung.on("*", hang)
		c := ch.client()
		wantAnswer(t, c.Query, "0")
		start := time.Now()
		wantSubmit(t, c, "1")
		wantWithin(t, start, batchTimeout)

		hung.on("*", nil)
		time.Sleep(shunFor)
		wantSubmit(t, c, "2")
		if hung.count("Endorse") != 1 {
			t.Errorf("the peer that recovered got %d proposals", hung.count("Endorse"))
		}
	})
}

func TestAPeerAtItsLimitIsWaitedFor(t *testing.T) {
	onChannel(t, "org1", func(t *testing.T, ch *channel) {
		ch.peers[0].on("*", fail(status.Error(codes.Unknown, "too many requests for /gateway.Gateway")))
		time.AfterFunc(2*queryPatience, func() { ch.peers[0].on("*", nil) })
		wantAnswer(t, ch.client().Query, "0")
	})
}

func TestACancelledCallEndsAtOnce(t *testing.T) {
	onChannel(t, "org1 org1", func(t *testing.T, ch *channel) {
		ch.peers[0].on("*", hang)
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)
		start := time.Now()
		if _, err := ch.client().Query(ctx, "get"); !errors.Is(err, context.Canceled) {
			t.Error(err)
		}
		wantWithin(t, start, time.Second)
	})
}

func TestNoStaleReadAfterOwnWrite(t *testing.T) {
	onChannel(t, "org1 org1", func(t *testing.T, ch *channel) {
		c := ch.client()
		ch.peers[1].stall()
		wantSubmit(t, c, "1")
		ch.peers[0].stop()
		time.AfterFunc(2*time.Second, ch.peers[1].resume)
		wantAnswer(t, c.Query, "1")
	})
}

func TestNoStaleReadAfterAnEvent(t *testing.T) {
	onChannel(t, "org1 org1", func(t *testing.T, ch *channel) {
		c := ch.client()
		ch.peers[1].stall()
		ch.add("put")
		wantEvents(t, c.Events(t.Context(), 0), "put")
		ch.peers[0].stop()
		time.AfterFunc(2*time.Second, ch.peers[1].resume)
		wantAnswer(t, c.Query, "1")
	})
}
