package keeping

import (
	"cmp"
	"slices"
	"time"

	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/due"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/quotas"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

// How many tasks one transaction takes.
const (
	stampBatch = 512
	dueBatch   = 64
)

// Agenda names the upkeep that is waiting. The nodes ask, and then call Tend.
func Agenda(t *state.Tx, in record.AgendaQuery) (record.Agenda, error) {
	out := record.Agenda{Chores: record.Chores{
		Stamps: t.Page(stampPrefix, "", stampBatch), Charges: quotas.Waiting(t), Census: nodes.Unmetered(t),
	}}
	for _, name := range slices.Concat(due.Deadlines(t, in.Now), due.Tasks(t, dueBatch)) {
		switch at := due.Time(name); {
		case !at.After(in.Now):
			out.Due = append(out.Due, name)
		case out.Next.IsZero() || at.Before(out.Next):
			out.Next = at
		}
	}
	return out, nil
}

// Tend does upkeep. It does only what the settings ask for, so anyone may call whose
// organisation has not been expelled. It passes over what another call has done.
func Tend(t *state.Tx, in record.Upkeep) error {
	if err := orgs.CheckAdmitted(t, t.Caller.Org); err != nil {
		return err
	}
	if err := cmp.Or(state.CheckBatch(len(in.Stamps), stampBatch), state.CheckBatch(len(in.Due), due.MaxDeadlines+dueBatch)); err != nil {
		return err
	}
	if err := quotas.Fold(t, in.Charges); err != nil {
		return err
	}
	// Each list is read before any task is queued, so that no call can name a task of its own making.
	stamps, err := take(t, stampPrefix, in.Stamps)
	if err != nil {
		return err
	}
	ready, err := take(t, due.Prefix, in.Due)
	if err != nil {
		return err
	}
	for _, job := range stamps {
		t.CheckStart(in.At)
		t.Delete(stampPrefix + job.name)
		stamp(t, job.task, in.At.UTC())
	}
	purger := catalog.NewPurger(t)
	for _, job := range ready {
		if !purger.Spend(1) {
			t.Event.Chores = true
			break
		}
		t.Await(due.Time(job.name))
		t.Delete(due.Prefix + job.name)
		run(t, purger, job.task, due.Time(job.name))
	}
	if in.Census {
		runCensus(t, purger)
	}
	return nil
}

type namedTask struct {
	name string
	*task
}

// take returns those of the named tasks that are still queued, each once.
func take(t *state.Tx, prefix string, names []string) ([]namedTask, error) {
	names = slices.Compact(slices.Sorted(slices.Values(names)))
	keys, err := state.Named(t, prefix, names)
	if err != nil {
		return nil, err
	}
	var tasks []namedTask
	for i, key := range keys {
		if job := state.Get[task](t, key); job != nil {
			tasks = append(tasks, namedTask{names[i], job})
		}
	}
	return tasks, nil
}

func stamp(t *state.Tx, job *task, start time.Time) {
	if job.Kind == retaining {
		startRetention(t, job.Version, start)
		return
	}
	job.Since = start
	queueAt(t, start.Add(spaceOfKey(t, job.Key).KeepDeleted.Duration()), job)
}

func run(t *state.Tx, purger *catalog.Purger, job *task, at time.Time) {
	switch job.Kind {
	case purging:
		runPurge(t, purger, job, at)
	case sweeping:
		runSweep(t, purger, job)
	case counting:
		runCount(t, purger, job)
	}
}
