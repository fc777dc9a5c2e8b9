package follow

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/loop"
)

const (
	// agendaEvery is how often the agenda is read when no event says that it has changed.
	agendaEvery = 30 * time.Second
	// agendaPause is the least time between two readings, so that a stream of puts shares its upkeep.
	agendaPause = 200 * time.Millisecond
)

// Turn says how many nodes should act before this one, and whether it should act at all.
type Turn func() (before int, active bool)

// Upkeep does the ledger's chores: it starts periods, purges what has expired, and
// adds up the use of spaces. With no chore waiting it writes nothing.
type Upkeep struct {
	Ledger Ledger
	Turn   Turn
	// Wake says that the agenda has something new.
	Wake loop.Signal
	Log  *slog.Logger
}

// Run watches the agenda until ctx ends. Each kind of chore has a worker of its own, so
// that a backlog of one kind holds up no other.
func (u *Upkeep) Run(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	var workers []*worker
	for _, kind := range choreKinds {
		w := &worker{upkeep: u, kind: kind, wake: loop.NewSignal(), lead: leastLead}
		workers = append(workers, w)
		running.Go(func() { w.run(ctx) })
	}
	for {
		wait := u.dispatch(ctx, workers)
		if !loop.Sleep(ctx, agendaPause) || !loop.Await(ctx, u.Wake, wait-agendaPause) {
			return
		}
	}
}

// dispatch wakes the workers that have chores, and returns how soon to look again.
func (u *Upkeep) dispatch(ctx context.Context, workers []*worker) time.Duration {
	if _, active := u.Turn(); !active {
		return nodesEvery
	}
	agenda, err := u.agenda(ctx)
	if err != nil {
		loop.Warn(ctx, u.Log, "cannot read the ledger's agenda", err)
		return nodesEvery
	}
	for _, w := range workers {
		if len(w.kind.waiting(agenda.Chores)) > 0 {
			w.wake.Raise()
		}
	}
	if agenda.Next.IsZero() {
		return agendaEvery
	}
	return min(agendaEvery, time.Until(agenda.Next))
}

func (u *Upkeep) agenda(ctx context.Context) (record.Agenda, error) {
	return ledger.Ask(ctx, u.Ledger.Query, record.GetAgenda, record.AgendaQuery{Now: time.Now()})
}

// Turn is the node's place among those that answer.
func (d *Driver) Turn() (before int, active bool) {
	before, _ = d.turn()
	return before, d.active()
}
