// Package nodes keeps the directory of storage nodes, their rows of the placement
// table, and their reports about one another.
package nodes

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	nodePrefix = "node/"
	loadPrefix = "load/"
)

// Key is the key of a node's identity, for callers that prefetch it.
func Key(id string) string { return nodePrefix + id }

// Identity returns the identity of a node that the ledger names.
func Identity(t *state.Tx, id string) *record.Node { return state.GetOrNew[record.Node](t, Key(id)) }

// Get returns the identity of a node that a caller names.
func Get(t *state.Tx, id string) (*record.Node, error) {
	if err := record.CheckWord("a node", id); err != nil {
		return nil, err
	}
	n := state.Get[record.Node](t, Key(id))
	if n == nil {
		return nil, fault.New(fault.NotFound, "there is no node %s; its admin registers it with `decstore node add`", id)
	}
	return n, nil
}

// Load returns a node's row of the placement table. The nodes of an expelled
// organisation are lost, whatever was last written of them.
func Load(t *state.Tx, id string) *record.Load {
	load := state.GetOrNew[record.Load](t, loadPrefix+id)
	if load.State == record.Active && orgs.Expelled(t, load.Org) {
		load.State = record.Lost
		load.Returning = false
	}
	return load
}

// ChangeLoad returns a node's row, to be changed.
func ChangeLoad(t *state.Tx, id string) *record.Load {
	load := Load(t, id)
	t.Set(loadPrefix+id, load)
	return load
}

// Loads returns every node's row, in order of id.
func Loads(t *state.Tx) []*record.Load {
	ids := t.Keys(loadPrefix)
	loads := make([]*record.Load, len(ids))
	for i, id := range ids {
		loads[i] = Load(t, id)
	}
	return loads
}

// Serving returns the nodes that may take disks.
func Serving(t *state.Tx) []*record.Load {
	return slices.DeleteFunc(Loads(t), func(l *record.Load) bool { return l.State != record.Active || l.Draining })
}

// AsNode checks that the caller is the node that it says.
func AsNode(t *state.Tx, id string) error {
	n, err := Get(t, id)
	if err != nil {
		return err
	}
	if n.Org != t.Caller.Org || n.Subject != t.Caller.Subject {
		return fault.New(fault.Denied, "the caller is not node %s", id)
	}
	t.Event.Actor = "node:" + id
	return orgs.CheckAdmitted(t, n.Org)
}

// AsActiveNode is AsNode for what a lost or retired node may not do.
func AsActiveNode(t *state.Tx, id string) error {
	if err := AsNode(t, id); err != nil {
		return err
	}
	if load := Load(t, id); load.State != record.Active {
		return fault.New(fault.Stale, "node %s is %s", id, load.State)
	}
	return nil
}

// Table returns all that the ledger knows of every node.
func Table(t *state.Tx, _ record.None) (record.NodeTable, error) {
	out := record.NodeTable{
		Network: state.GetOrNew[config](t, configKey).Network, DiskSize: DiskSize(t),
		Nodes: []record.NodeRow{}, Unsettled: Unsettled(t), HotLimit: HotLimit(t),
	}
	reported := t.Keys(reportsPrefix)
	accused := t.Keys(accusedPrefix)
	for id := range t.Scan(nodePrefix, "") {
		n := Identity(t, id)
		row := record.NodeRow{Node: *n, Load: *Load(t, id), Expelled: orgs.Expelled(t, n.Org)}
		_, row.Accused = slices.BinarySearch(accused, id)
		if _, found := slices.BinarySearch(reported, id); found {
			r := reportsOn(t, id)
			row.SilentTo = r.By
			row.Causes = r.Causes
		}
		out.Nodes = append(out.Nodes, row)
	}
	return out, nil
}
