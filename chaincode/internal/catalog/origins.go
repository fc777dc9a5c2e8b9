package catalog

import (
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

func originPrefix(version record.ID) string     { return "origin/" + version.String() + "/" }
func originKey(version record.ID, n int) string { return originPrefix(version) + state.Number(n) }

// KeepOrigin keeps the keys that a version has at a path, before a rename replaces them.
// Nobody but a reader can tell which wrapping is good, so all are kept until the version is
// purged. Its caller stores the version.
func KeepOrigin(t *state.Tx, v *record.Version, path string) {
	t.Set(originKey(v.ID, v.Origins), &record.Origin{Path: path, Key: v.Key, OtherKey: v.OtherKey})
	v.Origins++
}

// OriginsPage returns a page of a version's origins, oldest first, for a query.
func OriginsPage(t *state.Tx, version record.ID, p record.Page) record.Rows[record.Origin] {
	return state.Table[record.Origin](t, originPrefix(version), p)
}

func (p *Purger) clearOrigins(left *leftover) bool {
	for ; left.Origins > 0; left.Origins-- {
		if !p.Spend(1) {
			return false
		}
		p.t.Delete(originKey(left.Version, left.Origins-1))
	}
	return true
}
