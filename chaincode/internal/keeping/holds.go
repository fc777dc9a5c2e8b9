package keeping

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// holdKey ends in a slash, so it is also the prefix of the holds below the path.
func holdKey(path string) string { return "hold/" + path + "/" }

// holdsOver returns the holds at and above a path, the nearest first.
func holdsOver(t *state.Tx, path string) []record.Hold {
	var keys []string
	for ; path != ""; path = catalog.Parent(path) {
		keys = append(keys, holdKey(path))
	}
	t.Prefetch(keys)
	holds := []record.Hold{}
	for _, key := range keys {
		if hold := state.Get[record.Hold](t, key); hold != nil {
			holds = append(holds, *hold)
		}
	}
	return holds
}

// Held reports whether a legal hold covers a path.
func Held(t *state.Tx, path string) bool { return len(holdsOver(t, path)) > 0 }

// AnyHold reports whether there is a hold at or below a path.
func AnyHold(t *state.Tx, path string) bool { return t.Any(holdKey(path)) }

// LeavesHold reports whether a hold covers a file's path, and not the one that it would move to.
func LeavesHold(t *state.Tx, from, to string) bool {
	return slices.ContainsFunc(holdsOver(t, from), func(h record.Hold) bool { return !accesstree.Covers(h.Path, to) })
}

// SetHold sets or clears a legal hold. Once it is cleared, whatever it kept from being
// purged waits for the space's whole period again.
func SetHold(t *state.Tx, in record.Holding) error {
	space, err := access.Control(t, in.Access, accesstree.Manage)
	if err != nil {
		return err
	}
	key := holdKey(in.Path)
	exists := state.Get[record.Hold](t, key) != nil
	switch {
	case in.Held && !exists:
		spaces.Protect(t, space)
		t.Set(key, &record.Hold{Path: in.Path, By: members.CallerName(t), Time: t.StatedTime()})
		t.Log(record.Act{Action: record.ActHoldSet, Path: in.Path})
	case !in.Held && exists:
		t.Delete(key)
		queueSweep(t, in.Path)
		t.Log(record.Act{Action: record.ActHoldClear, Path: in.Path})
	case !in.Held:
		return fault.New(fault.NotFound, "there is no hold on exactly that path")
	}
	return nil
}

// Holds lists the holds above a path, on the first page, and those at and below it.
func Holds(t *state.Tx, in record.AccessPage) (record.Rows[record.Hold], error) {
	if _, err := access.Control(t, in.Access, accesstree.List); err != nil {
		return record.Rows[record.Hold]{}, err
	}
	rows := state.Table[record.Hold](t, holdKey(in.Path), in.Page)
	if in.After == "" {
		rows.Rows = append(holdsOver(t, catalog.Parent(in.Path)), rows.Rows...)
	}
	return rows, nil
}
