package storagenode

import (
	"time"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/health"
	"github.com/decstore/decstore/storagenode/internal/link"
	"github.com/decstore/decstore/storagenode/internal/repair"
	"github.com/decstore/decstore/storagenode/internal/watch"
)

// account gathers from the parts what the node says of itself. It implements serve.Account.
type account struct {
	id         string
	instance   record.ID
	link       *link.Link
	board      *health.Board
	detector   *watch.Detector
	directory  *nodeapi.Directory
	counters   *repair.Counters
	metricsURL string
	lostAfter  time.Duration
	machine    string
}

func (a *account) Pulse(caller string) nodeapi.Pulse {
	pulse := nodeapi.Pulse{
		Height: a.link.Height(), Progress: a.counters.Progress.Load(), Instance: a.instance,
		Unfit: a.board.Unfit(), CannotCall: a.detector.Silent(caller),
	}
	if pulse.Unfit == "" && a.link.OutOfTouch() {
		pulse.Unfit = record.CauseBehind
	}
	return pulse
}

func (a *account) Status() nodeapi.Status {
	s := nodeapi.Status{
		Pulse: a.Pulse(""), Fetched: a.counters.Fetched.Load(), Metrics: a.metricsURL,
		Troubles: a.board.Troubles(), Uncallable: a.detector.Uncallable(),
		LostAfter: a.lostAfter, Machine: a.machine, Codes: erasure.Families(),
	}
	if err := a.link.Problem(); err != nil {
		s.Problem = err.Error()
	}
	return s
}

func (a *account) Lost() bool { return a.directory.Known().State(a.id) == record.Lost }
