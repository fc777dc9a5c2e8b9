package files

import (
	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

// purgeBudget is how many records one transaction clears, besides those of the
// files that it names.
const purgeBudget = 512

// trash is what remains to clear of a removed file or an aborted upload: some parts
// and logged reads of one version, then the versions before it.
type trash struct {
	record.Versioned
	File     record.ID `json:"file"`
	Versions int       `json:"versions"`
	Version  record.ID `json:"version"`
	Parts    int       `json:"parts"`
	Logged   bool      `json:"logged,omitempty"`
}

func (*trash) NewestFormat() int { return 1 }

// purger clears records within one transaction's budget.
type purger struct {
	t      *state.Tx
	budget int
}

func newPurger(t *state.Tx) *purger { return &purger{t: t, budget: purgeBudget} }

// spend reports whether the budget allows n more records.
func (p *purger) spend(n int) bool {
	p.budget -= n
	return p.budget >= 0
}

// discard clears what the budget allows, and leaves the rest for Purge.
func (p *purger) discard(left *trash) {
	if !p.clear(left) {
		p.t.Set(trashPrefix+left.File.String(), left)
		p.t.Event.Trash = true
	}
}

// takeApart makes v the version that is being cleared.
func (p *purger) takeApart(left *trash, v *record.Version) {
	left.Versions = v.Number - 1
	left.Version = v.ID
	left.Parts = v.Segments() - len(v.Parts)
	for _, segment := range v.Parts {
		p.dropSegment(segment)
	}
}

// clear reports whether nothing is left.
func (p *purger) clear(left *trash) bool {
	for p.clearParts(left) && p.clearReads(left) {
		if left.Versions == 0 {
			return true
		}
		if !p.spend(2) {
			return false
		}
		key := versionKey(left.File, left.Versions)
		p.takeApart(left, state.Get[record.Version](p.t, key))
		p.t.Delete(key)
	}
	return false
}

func (p *purger) clearParts(left *trash) bool {
	for ; left.Parts > 0; left.Parts-- {
		if !p.spend(1) {
			return false
		}
		key := partKey(left.Version, left.Parts-1)
		p.dropSegment(state.GetOrNew[part](p.t, key).Part)
		p.t.Delete(key)
	}
	return true
}

func (p *purger) clearReads(left *trash) bool {
	if !left.Logged {
		return true
	}
	for reader := range p.t.Scan(readPrefix(left.Version), "") {
		if !p.spend(1) {
			return false
		}
		p.t.Delete(readPrefix(left.Version) + reader)
	}
	return true
}

func (p *purger) dropSegment(segment record.Part) {
	p.t.Delete(clusters.SegmentKey(segment))
	event := &p.t.Event
	if event.Dropped == nil {
		event.Dropped = map[uint64][]record.ID{}
	}
	event.Dropped[segment.Cluster] = append(event.Dropped[segment.Cluster], segment.Segment)
}

// Purge clears more of what was removed. Nothing names it, so anyone may call
// whose organisation has not been expelled.
func Purge(t *state.Tx, _ record.None) (record.Step, error) {
	if err := orgs.CheckAdmitted(t, t.Caller.Org); err != nil {
		return record.Step{}, err
	}
	p := newPurger(t)
	for key := range t.Scan(trashPrefix, "") {
		left := state.Get[trash](t, trashPrefix+key)
		t.Delete(trashPrefix + key)
		p.discard(left)
		if p.budget <= 0 {
			break
		}
	}
	return record.Step{Changed: t.Changed()}, nil
}
