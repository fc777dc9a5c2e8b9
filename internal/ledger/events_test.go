package ledger

import (
	"testing"
	"time"
)

// wantEvents fails the test unless these events arrive, and then no other for a minute.
func wantEvents(t *testing.T, events <-chan Event, names ...string) {
	t.Helper()
	for _, want := range append(names, "") {
		var got Event
		select {
		case got = <-events:
		case <-time.After(time.Minute):
		}
		if got.Name != want {
			t.Fatalf("got the event %q, want %q", got.Name, want)
		}
	}
}

func TestEventsResumeWithoutGapOrRepeat(t *testing.T) {
	onChannel(t, "org1 org1", func(t *testing.T, ch *channel) {
		ch.peers[0].streamBudget = 2
		ch.peers[1].streamBudget = 4
		ch.add("too early")
		ch.add("a", "b", "c")
		ch.add()
		ch.add("d")
		ch.add("e", "f", "g")
		wantEvents(t, ch.client().Events(t.Context(), 2), "a", "b", "c", "d", "e", "f", "g")
	})
}

func TestEventsSkipOnlyWhatNoPeerWillEverHave(t *testing.T) {
	onChannel(t, "org1 org1", func(t *testing.T, ch *channel) {
		for _, name := range []string{"a", "b", "c"} {
			ch.add(name)
		}
		ch.peers[0].firstBlock = 3
		ch.peers[1].firstBlock = 2
		ch.peers[1].stop()
		events := ch.client().Events(t.Context(), 1)
		select {
		case e := <-events:
			t.Fatalf("got %+v while a peer that might have the block was down", e)
		case <-time.After(time.Minute):
		}
		ch.peers[1].on("*", nil)
		if e := <-events; !e.Gap || e.Block != 2 {
			t.Errorf("got %+v, and no gap up to block 2", e)
		}
		wantEvents(t, events, "b", "c")
	})
}

func TestEventsLeaveAHungPeer(t *testing.T) {
	onChannel(t, "org1 org1", func(t *testing.T, ch *channel) {
		ch.peers[0].on("*", hang)
		ch.add("a")
		wantEvents(t, ch.client().Events(t.Context(), 0), "a")
	})
}

func TestEventsNeverComeFromAnotherOrganisation(t *testing.T) {
	onChannel(t, "org1 org2 org3", func(t *testing.T, ch *channel) {
		ch.peers[0].stop()
		ch.add("a")
		events := ch.client().Events(t.Context(), 0)
		wantEvents(t, events)
		ch.peers[0].on("*", nil)
		wantEvents(t, events, "a")
	})
}

func TestEventsEndWithTheClient(t *testing.T) {
	onChannel(t, "org1", func(t *testing.T, ch *channel) {
		c := ch.client()
		events := c.Events(t.Context(), 0)
		must(t, c.Close())
		if e, open := <-events; open {
			t.Errorf("got %v after Close", e)
		}
	})
}
