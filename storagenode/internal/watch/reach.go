package watch

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/internal/nodeapi"
)

// settling is how long after its start others may still go by the time that a node was down.
const settling = longestRound + time.Second

// Uncallable lists the nodes that have lately called this one, and do not answer it.
func (d *Detector) Uncallable() []string {
	d.mu.Lock()
	defer d.mu.Unlock()
	var nodes []string
	for id, called := range d.calledBack {
		if d.peers[id].Silent() && time.Since(called) < 2*longestRound {
			nodes = append(nodes, id)
		}
	}
	slices.Sort(nodes)
	return nodes
}

// Trouble is a health.Source. It tells that the node can call out and cannot be called, once
// most of the organisations that it reaches say so.
func (d *Detector) Trouble() *nodeapi.Trouble {
	others := d.others()
	d.mu.Lock()
	defer d.mu.Unlock()
	if time.Since(d.started) < settling {
		return nil
	}
	reached := map[string]bool{}
	failing := map[string]bool{}
	for _, row := range others {
		if d.peers[row.ID].Answers() {
			reached[row.Org] = true
			if d.cannotCall[row.ID] {
				failing[row.Org] = true
			}
		}
	}
	self := d.Directory.Known().Node(d.Self)
	if self == nil || 2*len(failing) <= len(reached) {
		return nil
	}
	detail := fmt.Sprintf("nodes of %s cannot call this one at %s. Check --advertise and the firewall",
		strings.Join(slices.Sorted(maps.Keys(failing)), ", "), self.Address)
	return &nodeapi.Trouble{Part: nodeapi.PartAddress, Cause: nodeapi.CauseUnreachable, Detail: detail}
}
