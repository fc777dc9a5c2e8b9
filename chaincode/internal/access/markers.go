package access

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// marker voids the leaf at Path until a manager next changes it. With Below it voids
// every leaf at and below Path until a manager lifts it.
type marker struct {
	record.Versioned
	Path  string `json:"path"`
	Below bool   `json:"below,omitempty"`
}

func (*marker) NewestFormat() int { return 1 }

func markerPrefix(principal string) string { return "deny/" + principal + "/" }

func leafMarkerKey(principal, path string) string {
	return markerPrefix(principal) + state.Hashed(path)
}

// folderMarkerKey cannot be a leaf's, because no path ends in a slash.
func folderMarkerKey(principal, path string) string { return leafMarkerKey(principal, path+"/") }

// markerKeys returns the keys of all the markers that could void a leaf, its own first.
func markerKeys(principal, path string) []string {
	keys := []string{leafMarkerKey(principal, path), folderMarkerKey(principal, path)}
	for i, r := range path {
		if r == '/' {
			keys = append(keys, folderMarkerKey(principal, path[:i]))
		}
	}
	return keys
}

func anyMarker(t *state.Tx, keys []string) bool {
	t.Prefetch(keys)
	return slices.ContainsFunc(keys, func(key string) bool { return state.Get[marker](t, key) != nil })
}

func denied(t *state.Tx, principal, path string) bool {
	return anyMarker(t, markerKeys(principal, path))
}

// barred reports whether a folder's marker keeps the principal from a grant at path.
func barred(t *state.Tx, principal, path string) bool {
	return anyMarker(t, markerKeys(principal, path)[1:])
}

// checkMarker returns the space of a marker that the caller may set or lift.
func checkMarker(t *state.Tx, at record.Access, principal string) (record.ID, error) {
	if _, err := record.OrgOf(principal); err != nil {
		return record.ID{}, err
	}
	return proveControl(t, at, accesstree.Manage)
}

// Deny reads nothing but the caller's own right, not even the space's record. So the
// target cannot make it conflict.
func Deny(t *state.Tx, in record.Denial) error {
	space, err := checkMarker(t, in.Access, in.Principal)
	if err != nil {
		return err
	}
	key := leafMarkerKey(in.Principal, in.Path)
	detail := "deny marker"
	if in.Below {
		key = folderMarkerKey(in.Principal, in.Path)
		detail = "deny marker, with all below"
	}
	t.Set(key, &marker{Path: in.Path, Below: in.Below})
	touchGrants(t, space)
	t.Log(record.Act{Action: record.ActRevoke, Path: in.Path, Target: in.Principal, Detail: detail})
	return nil
}

// Lift removes a folder's marker once the leaves that it voids are gone. So it gives nobody
// access, and whoever may set a marker may lift one.
func Lift(t *state.Tx, in record.Lifting) error {
	space, err := checkMarker(t, in.Access, in.Principal)
	if err != nil {
		return err
	}
	key := folderMarkerKey(in.Principal, in.Path)
	if state.Get[marker](t, key) == nil {
		return nil
	}
	tree, err := presentTree(t, in.Principal, in.Pruned)
	if err != nil {
		return err
	}
	left, err := tree.Under(in.Path)
	if err != nil {
		return fault.New(fault.Invalid, "%w", err)
	}
	if len(left) > 0 {
		return fault.New(fault.Conflict, "%s still has revoked grants here, which would count again", in.Principal)
	}
	t.Delete(key)
	touchGrants(t, space)
	t.Log(record.Act{Action: record.ActLift, Path: in.Path, Target: in.Principal})
	return nil
}

// Denied says for each path whether a marker voids the principal's leaf there.
func Denied(t *state.Tx, in record.DeniedQuery) ([]bool, error) {
	if _, err := record.OrgOf(in.Principal); err != nil {
		return nil, err
	}
	if err := state.CheckBatch(len(in.Paths), record.MaxBatch); err != nil {
		return nil, err
	}
	var keys []string
	for _, path := range in.Paths {
		if _, err := record.SpaceOf(path); err != nil {
			return nil, err
		}
		keys = append(keys, markerKeys(in.Principal, path)...)
	}
	t.Prefetch(keys)
	answers := make([]bool, len(in.Paths))
	for i, path := range in.Paths {
		answers[i] = denied(t, in.Principal, path)
	}
	return answers, nil
}

// listing bounds the markers that an answer lists. Anyone who manages a space can write any number.
type listing struct{ markers, bytes int }

var (
	briefListing = listing{markers: 16, bytes: 8 << 10}
	// fullListing is for callers that take the list for the whole truth.
	fullListing = listing{markers: 1000, bytes: 1 << 20}
)

// listMarkers fills in a principal's markers.
func listMarkers(t *state.Tx, p *record.Principal, limit listing) {
	size := 0
	for _, key := range t.Page(markerPrefix(p.Name), "", limit.markers+1) {
		m := state.Get[marker](t, markerPrefix(p.Name)+key)
		size += len(m.Path)
		if len(p.Denied) == limit.markers || size > limit.bytes {
			p.Unlisted = true
			return
		}
		p.Denied = append(p.Denied, m.Path)
		p.Unlisted = p.Unlisted || m.Below
	}
}
