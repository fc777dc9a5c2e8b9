package follow

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/loop"
)

// agendaLedger keeps an agenda, and judges times as the chaincode does.
type agendaLedger struct {
	ledgertest.Fake
	t         *testing.T
	skew      time.Duration // of the endorsers' clocks
	blockTime time.Duration
	busy      string // a chore with which every transaction conflicts

	mu      sync.Mutex
	waiting record.Chores
	due     map[string]time.Time
	starts  map[string]time.Time
	nodes   []*Upkeep
}

func newAgendaLedger(t *testing.T) *agendaLedger {
	l := &agendaLedger{t: t, due: map[string]time.Time{}, starts: map[string]time.Time{}, blockTime: 100 * time.Millisecond}
	ledgertest.Handle(&l.Fake, record.GetAgenda, l.agenda)
	ledgertest.Handle(&l.Fake, record.Tend, l.tend)
	return l
}

func (l *agendaLedger) agenda(in record.AgendaQuery) (record.Agenda, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	out := record.Agenda{Chores: record.Chores{Stamps: slices.Clone(l.waiting.Stamps), Charges: slices.Clone(l.waiting.Charges), Census: l.waiting.Census}}
	for _, name := range slices.Sorted(maps.Keys(l.due)) {
		if l.due[name].After(in.Now) {
			out.Next = l.due[name]
			break
		}
		out.Due = append(out.Due, name)
	}
	return out, nil
}

func (l *agendaLedger) endorse(in record.Upkeep) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	clock := time.Now().Add(l.skew)
	if len(in.Stamps) > 0 && clock.After(in.At) {
		return fault.New(fault.Precondition, "it is past the start")
	}
	for _, name := range in.Due {
		if clock.Before(l.due[name]) {
			return fault.New(fault.Precondition, "it is not yet due")
		}
	}
	return nil
}

func (l *agendaLedger) tend(in record.Upkeep) (record.None, error) {
	kinds := 0
	for _, kind := range choreKinds {
		kinds += min(1, len(kind.waiting(in.Chores)))
	}
	if kinds != 1 {
		l.t.Errorf("one transaction has %d kinds of chore: %+v", kinds, in)
	}
	if err := l.endorse(in); err != nil {
		return record.None{}, err
	}
	time.Sleep(l.blockTime)
	if slices.Contains(in.Due, l.busy) {
		return record.None{}, fault.New(fault.Stale, "conflict")
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, name := range in.Due {
		delete(l.due, name)
	}
	for _, name := range in.Stamps {
		l.starts[name] = in.At
	}
	l.waiting.Stamps = without(l.waiting.Stamps, in.Stamps)
	l.waiting.Charges = without(l.waiting.Charges, in.Charges)
	l.waiting.Census = l.waiting.Census && !in.Census
	return record.None{}, nil
}

func without(names, done []string) []string {
	return slices.DeleteFunc(names, func(name string) bool { return slices.Contains(done, name) })
}

// start runs a node in each of the given turns until the test ends.
func (l *agendaLedger) start(turns ...int) {
	ctx, stop := context.WithCancel(l.t.Context())
	var running sync.WaitGroup
	for _, turn := range turns {
		node := &Upkeep{Ledger: l, Turn: func() (int, bool) { return turn, true }, Wake: loop.NewSignal(), Log: slog.New(slog.DiscardHandler)}
		l.nodes = append(l.nodes, node)
		running.Go(func() { node.Run(ctx) })
	}
	l.t.Cleanup(func() {
		stop()
		running.Wait()
	})
	time.Sleep(time.Second)
}

// change alters the agenda, and sends the event.
func (l *agendaLedger) change(alter func()) {
	l.mu.Lock()
	alter()
	l.mu.Unlock()
	for _, node := range l.nodes {
		node.Wake.Raise()
	}
}

// after returns the agenda once some time has passed, with all that is queued counted as due.
func (l *agendaLedger) after(d time.Duration) record.Agenda {
	time.Sleep(d)
	agenda, _ := l.agenda(record.AgendaQuery{Now: time.Now().AddDate(1, 0, 0)})
	return agenda
}

func TestIdleNodesWriteNothingAndFindChoresWithNoEvent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newAgendaLedger(t)
		l.start(0, 1, 2)
		time.Sleep(time.Hour)
		if tends, looks := l.Calls(record.Tend), l.Calls(record.GetAgenda); tends != 0 || looks > 3*121 {
			t.Errorf("an idle hour took %d transactions and %d queries", tends, looks)
		}
		l.mu.Lock()
		l.waiting.Census = true
		l.mu.Unlock()
		if l.after(agendaEvery).Census {
			t.Error("a chore whose event was missed is still waiting")
		}
	})
}

func TestOneNodeDoesEachChoreOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newAgendaLedger(t)
		l.blockTime = 2 * time.Second
		l.start(0, 1, 2, 3)
		l.change(func() {
			l.waiting = record.Chores{Stamps: []string{"s"}, Charges: []string{"c"}, Census: true}
			l.due["d"] = time.Now().Add(10 * time.Second)
		})
		if left := l.after(9 * time.Second); len(left.Due) != 1 || len(left.Stamps)+len(left.Charges) != 0 || left.Census {
			t.Errorf("before the purge is due, the agenda is %+v", left)
		}
		if left := l.after(time.Second + l.blockTime + agendaPause); len(left.Due) != 0 {
			t.Error("the purge was not done when it fell due")
		}
		time.Sleep(time.Minute)
		if got := l.Calls(record.Tend); got != 4 {
			t.Errorf("four chores took %d transactions", got)
		}
	})
}

func TestALaterNodeStandsInForOneThatDoesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newAgendaLedger(t)
		l.start(2)
		for _, wait := range []time.Duration{2*choreTurn + time.Second, time.Second} {
			l.change(func() { l.waiting.Charges = []string{"c"} })
			if len(l.after(wait).Charges) != 0 {
				t.Errorf("a charge is still waiting after %s", wait)
			}
		}
	})
}

func TestPeriodsStartAheadOfTheEndorsersClocks(t *testing.T) {
	for _, skew := range []time.Duration{-time.Minute, 0, time.Minute, 4 * time.Minute} {
		synctest.Test(t, func(t *testing.T) {
			l := newAgendaLedger(t)
			l.skew = skew
			l.start(0)
			queued := time.Now()
			l.change(func() { l.waiting.Stamps = []string{"s"} })
			if len(l.after(time.Second).Stamps) != 0 {
				t.Fatalf("with a skew of %s the period has not started", skew)
			}
			if lead := l.starts["s"].Sub(queued); lead > max(leastLead, 2*skew) {
				t.Errorf("with a skew of %s the period starts %s late", skew, lead)
			}
		})
	}
}

func TestAStreamOfPurgesGetsPastAClockThatIsBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newAgendaLedger(t)
		l.skew = -time.Minute
		l.start(0)
		l.change(func() {
			for i := range 600 {
				l.due[fmt.Sprintf("%03d", i)] = time.Now().Add(time.Duration(i) * time.Second)
			}
		})
		if left := l.after(5 * time.Minute).Due; left[0] < "150" {
			t.Errorf("after 300 seconds the purge of second %s is still waiting", left[0])
		}
	})
}

func TestABusyFileHoldsUpNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newAgendaLedger(t)
		l.busy = "20"
		l.start(0)
		l.change(func() {
			for i := range 64 {
				l.due[fmt.Sprintf("%02d", i)] = time.Now()
			}
		})
		time.Sleep(l.blockTime)
		l.change(func() { l.waiting.Charges = []string{"c"} })
		if len(l.after(time.Second).Charges) != 0 {
			t.Error("a charge waits behind the conflicts")
		}
		if left := l.after(3 * time.Second).Due; !slices.Equal(left, []string{l.busy}) {
			t.Errorf("%q are still waiting", left)
		}
		before := l.Calls(record.Tend)
		time.Sleep(10 * time.Minute)
		if tries := l.Calls(record.Tend) - before; tries == 0 || tries > 60 {
			t.Errorf("the busy file was tried %d times in ten minutes", tries)
		}
	})
}
