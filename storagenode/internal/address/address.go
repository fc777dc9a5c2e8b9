// Package address sees to it that the ledger's address for a node leads to this process,
// and to no other copy of the node.
package address

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/health"
	"github.com/decstore/decstore/storagenode/internal/loop"
)

const (
	checkEvery  = 3 * time.Second
	callTimeout = 2 * time.Second
	// maxPatience bounds the wait before the address is taken back, which doubles each time,
	// so that two copies that cannot reach each other do not fill the ledger.
	maxPatience = 10 * time.Minute
)

// Caller calls whatever is at the ledger's address for this node, over a new connection.
type Caller func(ctx context.Context) (nodeapi.Pulse, error)

// OtherCopy reports whether a process other than the given instance answers there. Only
// a copy of the node has its key, so even a refusal shows one.
func (call Caller) OtherCopy(ctx context.Context, instance record.ID) bool {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	pulse, err := call(ctx)
	if err != nil {
		return fault.Is(err, fault.Denied)
	}
	return pulse.Instance != instance
}

// Watcher halts a node while another copy has its place, and takes the place back afterwards.
type Watcher struct {
	health.Slot
	// Address is the one that this process gives, and Instance tells it from any other.
	Address  string
	Instance record.ID
	// Recorded returns the address that the ledger has.
	Recorded func() string
	Call     Caller
	// Refused reports whether the channel refuses this process's certificate. It then
	// refuses its own calls too, which proves no copy.
	Refused func() bool
	// Reclaim enrols the node again, and has it check what the other copy may have signed for.
	Reclaim func(ctx context.Context) error
	Log     *slog.Logger

	rival atomic.Pointer[sighting]
}

type sighting struct {
	host string
	at   time.Time
}

// Run watches until ctx ends.
func (w *Watcher) Run(ctx context.Context) {
	patience := checkEvery
	var vacant time.Duration // for how long the place has been free and not this process's
	for loop.Sleep(ctx, checkEvery) {
		recorded := w.Recorded()
		switch {
		case w.Refused():
		case w.Call.OtherCopy(ctx, w.Instance):
			vacant = 0
			w.halt("another copy of this node answers at %s, the address on the ledger. Stop one of the two", recorded)
		case recorded == w.Address && w.Trouble() == nil:
		case vacant < patience:
			vacant += checkEvery
			w.halt("another copy of this node had its place, at %s, and no longer answers. This one is taking the place back", recorded)
		default:
			err := w.Reclaim(ctx)
			loop.Warn(ctx, w.Log, "cannot take the node's address back", err)
			if err == nil {
				w.Set(w.Log, nil)
			}
			vacant = 0
			patience = min(2*patience, maxPatience)
		}
	}
}

func (w *Watcher) halt(format, recorded string) {
	w.Set(w.Log, &nodeapi.Trouble{Part: nodeapi.PartAddress, Cause: nodeapi.CauseDuplicate, Detail: fmt.Sprintf(format, recorded), Halts: true})
}

// CalledBy notes a probe made in this node's own name.
func (w *Watcher) CalledBy(instance record.ID, host string) {
	if instance != w.Instance {
		w.rival.Store(&sighting{host, time.Now()})
	}
}

// Rival is a health.Source for the copy that has the place, and is the one that status reaches.
func (w *Watcher) Rival() *nodeapi.Trouble {
	seen := w.rival.Load()
	if seen == nil || time.Since(seen.at) > 2*checkEvery {
		return nil
	}
	detail := fmt.Sprintf("another copy of this node has called from %s. Stop one of the two", seen.host)
	return &nodeapi.Trouble{Part: nodeapi.PartAddress, Cause: nodeapi.CauseDuplicate, Detail: detail}
}
