// Package bulk does one thing to many files, so that a file that fails does not stop the rest.
package bulk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/openfiles"
)

// Transactions is how many independent transactions one call keeps in flight. Each waits for
// the channel's batch timeout, so they must share blocks. A peer serves 500 calls at a time by default.
const Transactions = 256

// maxOutages is how many files in a row may find the network full or unavailable before
// the rest are left untried. Each may have waited for a minute.
const maxOutages = 16

// Failure is a file or folder that failed.
type Failure struct {
	Path string
	Err  error
}

// Error is the outcome of work that was not all done. It wraps every failure's error, and
// has the kind of the one that stopped the work, or else of the first.
type Error struct {
	// Failed is in the order of the paths.
	Failed []Failure

	verb          string
	done, untried int
	stopped       error
}

func (e *Error) Error() string {
	left := len(e.Failed) + e.untried
	text := fmt.Sprintf("%d of %d files were not %s", left, left+e.done, e.verb)
	if e.untried > 0 {
		text += fmt.Sprintf(", %d of them not tried", e.untried)
	}
	return text + ": " + e.Unwrap()[0].Error()
}

func (e *Error) Unwrap() []error {
	var errs []error
	if e.stopped != nil {
		errs = append(errs, e.stopped)
	}
	for _, f := range e.Failed {
		errs = append(errs, f.Err)
	}
	return errs
}

// Group runs the work on each file, some at a time.
type Group struct {
	ctx         context.Context
	running     errgroup.Group
	budget      int64
	descriptors *semaphore.Weighted
	// OwnFault, if set, is an error that concerns only its file, whatever its kind.
	OwnFault error

	mu      sync.Mutex
	outcome Error
	outages int
}

// NewGroup returns a Group for work that the verb describes, as "removed" does.
func NewGroup(ctx context.Context, verb string, parallel int) *Group {
	g := &Group{ctx: ctx, outcome: Error{verb: verb}}
	g.budget = int64(openfiles.ForTransfers())
	g.descriptors = semaphore.NewWeighted(g.budget)
	g.running.SetLimit(parallel)
	return g
}

// Go starts the work on one file, once there is room. Its error should name the file.
func (g *Group) Go(path string, work func() error) { g.GoHolding(0, path, work) }

// GoHolding is Go for work that holds so many open files and connections.
func (g *Group) GoHolding(descriptors int64, path string, work func() error) {
	need := min(descriptors, g.budget)
	_ = g.descriptors.Acquire(context.Background(), need) // work that is cancelled soon gives them back
	g.running.Go(func() error {
		defer g.descriptors.Release(need)
		if g.admit() {
			g.note(path, work())
		}
		return nil
	})
}

func (g *Group) admit() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.outcome.stopped = cmp.Or(g.outcome.stopped, g.ctx.Err())
	if g.outcome.stopped != nil {
		g.outcome.untried++
	}
	return g.outcome.stopped == nil
}

// Fail records a part that cannot even be started.
func (g *Group) Fail(path string, err error) { g.note(path, err) }

func (g *Group) note(path string, err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if err == nil {
		g.outcome.done++
		g.outages = 0
		return
	}
	g.outcome.Failed = append(g.outcome.Failed, Failure{Path: path, Err: err})
	if fault.Is(err, fault.Full, fault.Unavailable) && !errors.Is(err, g.OwnFault) {
		g.outages++
	}
	if g.outages >= maxOutages {
		g.outcome.stopped = cmp.Or(g.outcome.stopped, err)
	}
}

// Settle waits for the work begun so far.
func (g *Group) Settle() {
	_ = g.running.Wait() // the work's errors are in the outcome
}

// Wait returns nil if everything was done, and otherwise an *Error.
func (g *Group) Wait() error {
	g.Settle()
	if len(g.outcome.Failed)+g.outcome.untried == 0 {
		return nil
	}
	slices.SortFunc(g.outcome.Failed, func(a, b Failure) int { return strings.Compare(a.Path, b.Path) })
	return &g.outcome
}
