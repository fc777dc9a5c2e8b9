package nodes

import (
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// AsNode checks that the caller is the node that it says, and returns its load.
func AsNode(t *state.Tx, id string) (*record.Load, error) {
	n, load, err := Get(t, id)
	if err != nil {
		return nil, err
	}
	if n.Org != t.Caller.Org || n.Subject != t.Caller.Subject {
		return nil, fault.New(fault.Denied, "the caller is not node %s", id)
	}
	t.Event.Actor = "node:" + id
	return load, nil
}

// AsActiveNode is asNode for what a lost or retired node may not do.
func AsActiveNode(t *state.Tx, id string) error {
	load, err := AsNode(t, id)
	if err == nil && load.State != record.Active {
		return fault.New(fault.Stale, "node %s is %s", id, load.State)
	}
	return err
}
