package activity

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// listener collects a stream.
type listener struct {
	t      *testing.T
	mu     sync.Mutex
	events []Event
	ended  error
}

func listen(t *testing.T, w *world, recent *Recent, after string) *listener {
	l := &listener{t: t}
	go func() {
		err := (&Watcher{Chain: w, Survey: w.survey, Recent: recent}).Watch(t.Context(), after, func(e Event) error {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.events = append(l.events, e)
			return nil
		})
		l.mu.Lock()
		defer l.mu.Unlock()
		l.ended = err
	}()
	synctest.Wait()
	return l
}

// take returns what has been told since the last call, without positions.
func (l *listener) take() []Event {
	time.Sleep(3 * pollEvery)
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	events := slices.DeleteFunc(l.events, func(e Event) bool { return e.Type == Position })
	l.events = nil
	return events
}

func (l *listener) heard(want ...string) []Event {
	l.t.Helper()
	events := l.take()
	var got []string
	for _, e := range events {
		got = append(got, strings.TrimSpace(e.Type+" "+e.Path+" "+e.To))
	}
	if !slices.Equal(got, want) {
		l.t.Errorf("heard %q, want %q", got, want)
	}
	return events
}

func TestOnlyWhatMayBeListedIsTold(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld()
		l := listen(t, w, new(Recent), "")
		w.commit(w.put(them, "/s/in/early"), w.grant(them, "/s/in", "other@org1", time.Time{}))
		l.heard()
		w.commit(w.share(them, "/s/in"), w.put(them, "/s/in/a"), w.put(them, "/s/out/b"), w.put(them, "/s/inner"), w.put(them, "/t/in/c"))
		l.heard("shared /s/in", "put /s/in/a")
		w.commit(w.move(them, "/s/in/a", "/s/in/b"), w.move(them, "/s/in/b", "/s/out/a"), w.move(them, "/s/out/b", "/s/in/c"), w.move(them, "/s/out/a", "/s/out/c"))
		l.heard("move /s/in/a /s/in/b", "remove /s/in/b", "put /s/in/c")
		junk := w.put(them, "/s/in")
		junk.Path += "/AAAA"
		w.commit(junk)
		l.heard()

		w.commit(w.grant(them, "/s/brief", me, time.Now().Add(10*time.Second)))
		l.heard("shared /s/brief")
		time.Sleep(10 * time.Second)
		w.commit(w.put(them, "/s/brief/late"))
		l.heard()
		w.commit(w.revoke(them, "/s/in"), w.put(them, "/s/in/late"))
		l.heard("access")

		w.change(func() { w.revoked = true })
		w.commit(did("admin@org1", record.Act{Action: record.ActMemberRevoke, Target: me}))
		l.heard()
		if !fault.Is(l.ended, fault.Denied) {
			t.Errorf("the stream of a revoked member ends with %v", l.ended)
		}
	})
}

func TestLosingARoleIsTold(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const role = "role:r@org2"
		for _, loss := range []record.Act{{Action: record.ActRoleDelete, Target: role}, {Action: record.ActOrgExpel, Target: "org2"}} {
			w := newWorld()
			w.roles = []string{role}
			l := listen(t, w, new(Recent), "")
			w.commit(w.grant("them@org3", "/s", role, time.Time{}))
			l.heard("shared /s")
			w.change(func() {
				w.roles = nil
				clear(w.held)
			})
			w.commit(did("admin@org2", loss), w.put("them@org3", "/s/late"))
			l.heard("access")
		}
	})
}

func TestStreamResumesWithNoGapOrRepeat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld()
		w.commit(w.share("them@org2", "/s"))
		l := listen(t, w, new(Recent), "")
		w.change(func() { w.failure = fault.New(fault.Unavailable, "the peer is down") })
		w.commit(w.put(me, "/s/a"), w.put(me, "/s/b"))
		w.commit(w.put(me, "/s/c"))
		time.Sleep(positionEvery + time.Second)
		if synctest.Wait(); len(l.events) != 2 || l.events[1].Type != Position {
			t.Errorf("while the ledger is down the stream tells %+v", l.events)
		}
		w.change(func() { w.failure = nil })
		all := []string{"put /s/a", "put /s/b", "put /s/c"}
		for i, e := range l.heard(all...) {
			listen(t, w, new(Recent), e.ID).heard(all[i+1:]...)
		}

		listen(t, w, new(Recent), "99-0").heard("missed")
		w.first = 3
		listen(t, w, new(Recent), "1-0").heard("missed", "put /s/c")
		for range maxBehind {
			w.commit()
		}
		listen(t, w, new(Recent), "3-0").heard("missed")
		for _, id := range []string{"3", "3--1", "03-0", "3-0x", "-1-0"} {
			if l := listen(t, w, new(Recent), id); !fault.Is(l.ended, fault.Invalid) {
				t.Errorf("the id %q gives %v", id, l.ended)
			}
		}
	})
}

func TestFloodCrowdsOutNoOtherOrganisation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld()
		w.commit(w.share("flood@org3", "/junk"), w.share("them@org2", "/s"))
		l := listen(t, w, new(Recent), "")
		acts := slices.Repeat([]act{w.put("flood@org3", "/junk/x")}, 3*maxOrgEvents)
		w.commit(append(acts, w.put("them@org2", "/s/wanted"))...)
		events := l.take()
		if len(events) != maxOrgEvents+2 || events[maxOrgEvents].Type != Missed || events[maxOrgEvents+1].Path != "/s/wanted" {
			t.Fatalf("got %d events, ending in %+v", len(events), events[len(events)-2:])
		}
		listen(t, w, new(Recent), events[maxOrgEvents].ID).heard("put /s/wanted")

		w.change(func() { w.surveys = 0 })
		for i := range 100 {
			w.commit(w.share("flood@org3", fmt.Sprint("/junk/", i)))
		}
		if l.take(); w.surveys > 2 {
			t.Errorf("100 blocks of grants cost two streams %d surveys", w.surveys)
		}
	})
}

func TestWatchersShareTheirReading(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld()
		w.commit(w.share("them@org2", "/s"))
		recent := new(Recent)
		var all []*listener
		for range 20 {
			all = append(all, listen(t, w, recent, ""))
			time.Sleep(time.Millisecond)
		}
		w.commit(w.put(me, "/s/a"))
		for _, l := range all {
			l.heard("put /s/a")
		}
		if w.reads != 1 || w.surveys != len(all) {
			t.Errorf("%d streams read the block %d times, and made %d surveys", len(all), w.reads, w.surveys)
		}
		for number := range uint64(100) {
			recent.keep(block{number: 10 + number, acts: make([]act, 1000)})
		}
		if kept := len(recent.blocks); kept == 0 || kept*recent.blocks[109].size() > recentBytes {
			t.Errorf("%d large blocks are kept", kept)
		}
	})
}
