package fabric

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
)

// failedParts holds what went wrong with each process of an existing network that
// Start goes on without.
type failedParts struct {
	mu        sync.Mutex
	byProcess map[string]error
}

func (f *failedParts) add(process string, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.byProcess == nil {
		f.byProcess = map[string]error{}
	}
	if f.byProcess[process] == nil {
		f.byProcess[process] = err
	}
}

func (f *failedParts) has(process string) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.byProcess[process] != nil
}

func (f *failedParts) err() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	var errs []error
	for _, process := range slices.Sorted(maps.Keys(f.byProcess)) {
		errs = append(errs, f.byProcess[process])
	}
	return errors.Join(errs...)
}

// tolerate returns err, unless the network exists and so can do without the node.
// Later steps then pass that node over.
func (n *network) tolerate(ctx context.Context, nd node, err error) error {
	if err == nil || !n.cfg.Existing || ctx.Err() != nil {
		return err
	}
	n.failed.add(nd.Process, err)
	return nil
}

// soundOrderers returns the orderers that have not failed.
func (n *network) soundOrderers() []ordererPlan {
	return slices.DeleteFunc(slices.Clone(n.Orderers), func(o ordererPlan) bool { return n.failed.has(o.Process) })
}

// soundAdmins returns the admins of the organisations whose peer and chaincode have not failed.
func (n *network) soundAdmins() []*admin {
	return slices.DeleteFunc(slices.Clone(n.admins), func(a *admin) bool { return n.failed.has(a.Process) })
}

// hasQuorum reports whether enough parts are left to commit a transaction.
func (n *network) hasQuorum() bool {
	peers := 0
	for _, p := range n.Peers {
		if !n.failed.has(p.Process) {
			peers++
		}
	}
	return 2*peers > len(n.Peers) && 2*len(n.soundOrderers()) > len(n.Orderers)
}
