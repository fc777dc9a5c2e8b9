package storagenode

import (
	"context"
	"errors"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/link"
	"github.com/decstore/decstore/storagenode/internal/repair"
)

// account gathers from the parts what the node says of itself.
type account struct {
	id         string
	link       *link.Link
	directory  *nodeapi.Directory
	counters   *repair.Counters
	metricsURL string
	peers      ledger.Monitor
}

func (a *account) Pulse() nodeapi.Pulse {
	return nodeapi.Pulse{Height: a.link.Height(), Progress: a.counters.Progress.Load()}
}

func (a *account) Status() nodeapi.Status {
	s := nodeapi.Status{Pulse: a.Pulse(), Fetched: a.counters.Fetched.Load(), Metrics: a.metricsURL}
	if err := a.link.Problem(); err != nil {
		s.Problem = err.Error()
	}
	return s
}

func (a *account) Lost() bool { return a.directory.Known().State(a.id) == record.Lost }

func (a *account) health(context.Context) error {
	return errors.Join(a.peers.Problem(), a.link.Problem())
}
