package follow

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/loop"
)

const (
	// choreTurn is how much longer each node waits than the one before it. It is longer
	// than a block usually takes, so that a chore is seldom sent twice.
	choreTurn = 3 * time.Second
	// A period starts this far ahead of the node's clock, since no endorser's may have passed it.
	leastLead = time.Second
	mostLead  = record.MaxClockSkew - 30*time.Second
	// clockPause is the first wait for an endorser whose clock is behind.
	clockPause = 250 * time.Millisecond
	// conflictsToSplit is how often a batch may conflict before its halves are tried apart.
	conflictsToSplit = 2
)

// choreKind is one of the agenda's lists.
type choreKind struct {
	name    string
	waiting func(record.Chores) []string
	request func(names []string) record.Chores
}

var choreKinds = []choreKind{
	{
		name:    "charges",
		waiting: func(c record.Chores) []string { return c.Charges },
		request: func(names []string) record.Chores { return record.Chores{Charges: names} },
	},
	{
		name:    "stamps",
		waiting: func(c record.Chores) []string { return c.Stamps },
		request: func(names []string) record.Chores { return record.Chores{Stamps: names} },
	},
	{
		name:    "due",
		waiting: func(c record.Chores) []string { return c.Due },
		request: func(names []string) record.Chores { return record.Chores{Due: names} },
	},
	{
		name: "census",
		waiting: func(c record.Chores) []string {
			if c.Census {
				return []string{"census"}
			}
			return nil
		},
		request: func([]string) record.Chores { return record.Chores{Census: true} },
	},
}

// worker does the chores of one kind.
type worker struct {
	upkeep *Upkeep
	kind   choreKind
	wake   loop.Signal
	lead   time.Duration
	// standingIn says that the nodes before this one left their chores, and none has been
	// seen at work since. A node of the first release does none.
	standingIn bool
}

func (w *worker) run(ctx context.Context) {
	rest := time.Duration(0)
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.wake:
		}
		err := w.takeTurn(ctx)
		if err == nil {
			rest = 0
		} else {
			rest = min(max(2*rest, time.Second), agendaEvery)
		}
		if !fault.Is(err, fault.Stale) {
			loop.Warn(ctx, w.upkeep.Log, "cannot do the ledger's upkeep", err, "chores", w.kind.name)
		}
		loop.Sleep(ctx, rest)
		w.upkeep.Wake.Raise()
	}
}

// takeTurn does one batch, less what the nodes before this one do in their time.
func (w *worker) takeTurn(ctx context.Context) error {
	agenda, err := w.upkeep.agenda(ctx)
	if err != nil {
		return err
	}
	names := w.kind.waiting(agenda.Chores)
	before, _ := w.upkeep.Turn()
	if len(names) > 0 && before > 0 && !w.standingIn {
		loop.Sleep(ctx, time.Duration(min(before, lastTurn))*choreTurn)
		names, err = w.stillWaiting(ctx, names)
		if err != nil {
			return err
		}
		w.standingIn = len(names) > 0
	}
	return w.do(ctx, names)
}

// stillWaiting returns those of the chores that no other node has done.
func (w *worker) stillWaiting(ctx context.Context, names []string) ([]string, error) {
	agenda, err := w.upkeep.agenda(ctx)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(w.kind.waiting(agenda.Chores), func(name string) bool { return !slices.Contains(names, name) }), nil
}

// do splits a batch that keeps conflicting or cannot be run, so that one busy file holds
// up no other. It fails only if no part of the batch was done.
func (w *worker) do(ctx context.Context, names []string) error {
	var refusal error
	for range conflictsToSplit {
		if len(names) == 0 {
			return nil
		}
		refusal = w.submit(ctx, names)
		if !fault.Is(refusal, fault.Stale) {
			break
		}
		w.standingIn = false
		var err error
		names, err = w.stillWaiting(ctx, names)
		if err != nil {
			return err
		}
	}
	oneMayBeToBlame := fault.Is(refusal, fault.Stale, fault.Internal) && ctx.Err() == nil
	if !oneMayBeToBlame || len(names) < 2 {
		return refusal
	}
	first := w.do(ctx, names[:len(names)/2])
	second := w.do(ctx, names[len(names)/2:])
	if first == nil || second == nil {
		return nil
	}
	return first
}

// submit sends the same chores until the endorsers' clocks allow them. A newer list would
// hold chores that fell due since, which a clock that is behind would refuse in turn.
func (w *worker) submit(ctx context.Context, names []string) error {
	request := record.Upkeep{Chores: w.kind.request(names)}
	startsPeriods := len(request.Stamps) > 0
	for pause := clockPause; ; {
		if startsPeriods {
			request.At = time.Now().Add(w.lead)
		}
		_, err := ledger.Do(ctx, w.upkeep.Ledger.SubmitOnce, record.Tend, request)
		switch {
		case !errors.Is(err, fault.Precondition):
			w.lead = max(leastLead, w.lead*3/4)
			return err
		case startsPeriods && w.lead < mostLead:
			w.lead = min(2*w.lead, mostLead)
		case !startsPeriods && pause < record.MaxClockSkew:
			loop.Sleep(ctx, pause)
			pause *= 2
		default:
			return err
		}
	}
}
