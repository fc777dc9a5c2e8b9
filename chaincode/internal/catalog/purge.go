package catalog

import (
	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/quotas"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

const (
	leftoverPrefix = "trash/"
	// purgeBudget is how many records one transaction clears, besides those of the
	// files that it names.
	purgeBudget = 512
)

// leftover is what remains to clear of something that is gone for good: some parts, origins and
// logged reads of one version, and then, if Versions is not 0, the file's other versions.
type leftover struct {
	record.Versioned
	File     record.ID `json:"file"`
	Versions int       `json:"versions"`
	Version  record.ID `json:"version"`
	Parts    int       `json:"parts"`
	Origins  int       `json:"origins,omitempty"`
	Logged   bool      `json:"logged,omitempty"`
	// Pieces says that the version has pieces in place of parts.
	Pieces bool `json:"pieces,omitempty"`
	// Unused is the numbers of pieces of the upload Multipart that no version has.
	Multipart record.ID `json:"multipart,omitzero"`
	Unused    []int     `json:"unused,omitempty"`
}

func (*leftover) NewestFormat() int { return 1 }

// Purger deletes records for good, within one transaction's budget. What it has no budget
// for, it leaves to Purge. Its caller has made sure that nothing protects them.
type Purger struct {
	t      *state.Tx
	budget int
}

// NewPurger returns a Purger with a full budget.
func NewPurger(t *state.Tx) *Purger { return &Purger{t: t, budget: purgeBudget} }

// Spend reports whether the budget allows n more records.
func (p *Purger) Spend(n int) bool {
	p.budget -= n
	return p.budget >= 0
}

// File purges all that is left of a file whose record its caller has deleted.
func (p *Purger) File(space *record.Space, f *File) {
	quotas.Charge(p.t, space, -f.Bytes)
	left := &leftover{File: f.ID, Versions: f.Latest.Number - 1, Logged: mayHaveReads(space)}
	p.takeApart(left, &f.Latest)
	p.discard(left)
}

// Version purges an earlier version of a file. Its caller stores the file's record.
func (p *Purger) Version(space *record.Space, f *File, v *record.Version) {
	if f.counts(v) {
		f.Bytes -= v.Size
		quotas.Charge(p.t, space, -v.Size)
	}
	p.t.Delete(versionKey(f.ID, v.Number))
	left := &leftover{Logged: mayHaveReads(space)}
	p.takeApart(left, v)
	p.discard(left)
}

// Upload purges the segments of an upload whose record its caller has deleted.
func (p *Purger) Upload(up *record.Upload) { p.discard(&leftover{Version: up.ID, Parts: up.Parts}) }

func mayHaveReads(space *record.Space) bool { return space.LogReads || space.LoggedReads }

func (p *Purger) discard(left *leftover) {
	if !p.clear(left) {
		p.t.Set(leftoverPrefix+left.Version.String(), left)
		p.t.Event.Trash = true
	}
}

// takeApart makes v the version that is being cleared.
func (p *Purger) takeApart(left *leftover, v *record.Version) {
	left.Version = v.ID
	left.Origins = v.Origins
	if v.HasPieces() {
		left.Pieces = true
		return
	}
	left.Parts = v.Segments() - len(v.Parts)
	for _, segment := range v.Parts {
		p.dropSegment(segment)
	}
}

// clear reports whether nothing is left.
func (p *Purger) clear(left *leftover) bool {
	if !p.clearUnused(left) || !p.clearVersion(left) {
		return false
	}
	if left.Versions == 0 {
		return true
	}
	for number := range p.t.Scan(versionPrefix(left.File), "") {
		key := versionPrefix(left.File) + number
		v := state.Get[record.Version](p.t, key)
		if v == nil {
			continue // purged earlier in this transaction
		}
		if !p.Spend(2) {
			return false
		}
		p.t.Delete(key)
		p.takeApart(left, v)
		if !p.clearVersion(left) {
			return false
		}
	}
	return true
}

func (p *Purger) clearVersion(left *leftover) bool {
	return p.clearParts(left) && p.clearPieces(left) && p.clearOrigins(left) && p.clearReads(left)
}

func (p *Purger) clearParts(left *leftover) bool {
	for ; left.Parts > 0; left.Parts-- {
		if !p.Spend(1) {
			return false
		}
		key := partKey(left.Version, left.Parts-1)
		p.dropSegment(state.GetOrNew[part](p.t, key).Part)
		p.t.Delete(key)
	}
	return true
}

func (p *Purger) clearReads(left *leftover) bool {
	if !left.Logged {
		return true
	}
	for reader := range p.t.Scan(readPrefix(left.Version), "") {
		if !p.Spend(1) {
			return false
		}
		p.t.Delete(readPrefix(left.Version) + reader)
	}
	return true
}

func (p *Purger) dropSegment(segment record.Part) {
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
	p := NewPurger(t)
	for key := range t.Scan(leftoverPrefix, "") {
		left := state.Get[leftover](t, leftoverPrefix+key)
		t.Delete(leftoverPrefix + key)
		p.discard(left)
		if p.budget <= 0 {
			break
		}
	}
	return record.Step{Changed: t.Changed()}, nil
}
