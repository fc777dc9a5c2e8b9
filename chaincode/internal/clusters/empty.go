package clusters

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// An organisation may have between these many empty clusters open. Between the two,
// their disks may take a quarter of the other organisations' slots.
const (
	fewestEmpty = 8
	mostEmpty   = 64
)

// chargeOpening counts a new cluster against the caller's organisation until it holds
// something, so that nobody can take the network's slots without storing anything.
func chargeOpening(t *state.Tx, c *record.Cluster) error {
	prefix := openedPrefix(t.Caller.Org)
	slots := 0
	for _, l := range nodes.Serving(t) {
		if l.Org != t.Caller.Org {
			slots += l.Slots
		}
	}
	limit := min(max(fewestEmpty, slots/4/len(c.Disks)), mostEmpty)
	charged := t.Keys(prefix)
	// Looking into a cluster conflicts with puts to it, so that is the last resort.
	for _, filled := range []func(*state.Tx, uint64) bool{goneOrUsed, holdsSegments} {
		if len(charged) < limit {
			break
		}
		charged = slices.DeleteFunc(slices.Clone(charged), func(id string) bool {
			if !filled(t, state.ParseNumber(id)) {
				return false
			}
			t.Delete(prefix + id)
			return true
		})
	}
	if len(charged) >= limit {
		return fault.New(fault.Stale, "%s has opened %d clusters that are still empty, which is the limit", t.Caller.Org, len(charged))
	}
	t.SetMark(prefix+state.Number(c.ID), true)
	return nil
}

// goneOrUsed reports whether a cluster needs no look at its segments. One that keeps
// trees is never released, so it cannot stay charged.
func goneOrUsed(t *state.Tx, id uint64) bool {
	c := Get(t, id)
	return c == nil || c.Trees > 0 || useOf(t, id).Used > 0
}

func holdsSegments(t *state.Tx, id uint64) bool { return t.Any(segmentPrefix(id)) }
