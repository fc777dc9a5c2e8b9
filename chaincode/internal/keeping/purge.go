package keeping

import (
	"cmp"
	"fmt"
	"time"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// purge is one pass over the unwanted versions of a file that no hold covers. It is the
// only way in which a version of a protected space is ever deleted.
type purge struct {
	t      *state.Tx
	purger *catalog.Purger
	space  *record.Space
	key    string
	file   *catalog.File
	// by is the time that the caller has reached. Retention that ends later keeps a version.
	by               time.Time
	ignoreGovernance bool
	// kept is told of each version that retention keeps. end is zero if it is not yet known.
	kept func(v *record.Version, end time.Time)
}

// run purges the versions with numbers from first to last. If the budget runs out, it
// returns the number to go on from, and otherwise 0.
//
// The latest version of a file in the trash goes last, with the file's record. So a
// restore never brings back an older content as the latest.
func (p *purge) run(first, last int) (next int) {
	f := p.file
	for v := range f.Versions(p.t, first) {
		if v.Number > last || v == &f.Latest {
			break
		}
		if !p.purger.Spend(2) {
			return v.Number
		}
		if p.release(v) {
			p.purger.Version(p.space, f, v)
			p.t.Set(p.key, f)
		}
	}
	wholeFile := isUnwanted(p.space, f) || (f.Deleted != nil && last >= f.Latest.Number)
	if wholeFile && p.onlyLatestLeft() && p.release(&f.Latest) {
		p.t.Delete(p.key)
		p.purger.File(p.space, f)
	}
	return 0
}

func (p *purge) onlyLatestLeft() bool {
	for v := range p.file.Versions(p.t, 1) {
		return v == &p.file.Latest
	}
	return false
}

// release reports whether nothing retains a version any more, and if so logs its purge.
func (p *purge) release(v *record.Version) bool {
	end, known := retainedUntil(p.t, v, p.ignoreGovernance)
	if !known {
		p.kept(v, time.Time{})
		return false
	}
	if end.After(p.by) {
		p.kept(v, end)
		return false
	}
	p.t.Await(end)
	if RetentionOf(p.t, v.ID) != nil {
		p.t.Delete(retentionKey(v.ID))
	}
	p.t.Log(record.Act{Action: record.ActPurge, Path: catalog.PathInKey(p.key), Version: v.Number, Size: v.Size})
	return true
}

// EmptyTrash lets a manager purge a file in the trash before its time. What a hold or
// retention covers stays.
func EmptyTrash(t *state.Tx, in record.Emptying) (record.Emptied, error) {
	space, err := access.Control(t, in.Access, accesstree.Manage)
	if err != nil {
		return record.Emptied{}, err
	}
	key, f, err := catalog.InTrash(t, in.TrashRef)
	if err != nil {
		return record.Emptied{}, err
	}
	if Held(t, in.Path) {
		return record.Emptied{}, fault.New(fault.Conflict, "the file is under a legal hold")
	}
	var out record.Emptied
	p := purge{t: t, purger: catalog.NewPurger(t), space: space, key: key, file: f, by: t.StatedTime(), ignoreGovernance: in.Override}
	p.kept = func(v *record.Version, end time.Time) {
		out.Kept = fmt.Sprintf("version %d is retained until %s", v.Number, timeText(end))
		if end.IsZero() {
			out.Kept = fmt.Sprintf("the retention period of version %d has only just begun", v.Number)
		}
	}
	out.Next = p.run(in.From, f.Latest.Number)
	if !t.Changed() && out.Next == 0 {
		return record.Emptied{}, fault.New(fault.Conflict, "%s", cmp.Or(out.Kept, "earlier versions are retained"))
	}
	return out, nil
}
