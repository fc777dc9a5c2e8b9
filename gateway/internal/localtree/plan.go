package localtree

import (
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/bulk"
	"github.com/decstore/decstore/internal/fault"
)

// plan is what it takes to make a target like its source.
type plan struct {
	// copies and blocked are the source's items. Those that are blocked can be copied only after the removals.
	copies, blocked []*item
	// removals is the target's items, each before the folder that it is in.
	removals []*item
	// modes is the stored files whose local copies differ only in the executable bit.
	modes     []*item
	unchanged int
	refused   []bulk.Failure
}

// planner compares two trees. It changes nothing.
type planner struct {
	plan
	source, target    *tree
	pushing, deleting bool
	// isTaken reports whether the target has something under a name, though it listed nothing there.
	isTaken  func(*item) bool
	doubtful []*item
}

func (p *planner) make(ctx context.Context) plan {
	for _, it := range p.source.toCopy() {
		p.place(it)
	}
	p.settleDoubts(ctx)
	if p.deleting {
		p.findRemovals()
	}
	return p.plan
}

func (p *planner) refuse(it *item, format string, args ...any) {
	err := fault.New(fault.Conflict, "%q: "+format, append([]any{it.path}, args...)...)
	p.refused = append(p.refused, bulk.Failure{Path: it.path, Err: err})
}

func (p *planner) place(it *item) {
	if gap, reason := p.target.gapOver(it.name); reason != nil {
		p.refuse(it, "the target's %q is left alone: %v", gap, reason)
		return
	}
	there := p.target.byName[it.name]
	obstacle := p.target.obstacleTo(it)
	switch {
	case obstacle != nil && !p.deleting:
		p.refuse(it, "%q is a file on one side and a folder on the other; only a sync that deletes replaces it", obstacle.name)
	case obstacle != nil, there == nil && p.deleting && p.isTaken(it):
		p.blocked = append(p.blocked, it)
	case there == nil:
		p.copies = append(p.copies, it)
	case !it.folder:
		p.placeOver(it)
	case p.pushing && p.deleting && !there.explicit: // It would go with its last file.
		p.copies = append(p.copies, it)
	}
}

// pair returns a file of the source and its like in the target, as the local and the stored one.
func (p *planner) pair(it *item) (local, stored *item) {
	if p.pushing {
		return it, p.target.byName[it.name]
	}
	return p.target.byName[it.name], it
}

func (p *planner) placeOver(it *item) {
	local, stored := p.pair(it)
	switch compare(local, stored, p.pushing) {
	case differ:
		p.copies = append(p.copies, it)
	case doubtful:
		p.doubtful = append(p.doubtful, it)
	case alike:
		p.placeAlike(it)
	}
}

// placeAlike takes a file whose contents the target has.
func (p *planner) placeAlike(it *item) {
	local, stored := p.pair(it)
	switch {
	case sameMode(local.info, stored.version):
		p.unchanged++
	case p.pushing: // A version cannot be changed.
		p.copies = append(p.copies, it)
	default:
		p.modes = append(p.modes, it)
	}
}

func (p *planner) settleDoubts(ctx context.Context) {
	same := make([]bool, len(p.doubtful))
	var readers errgroup.Group
	readers.SetLimit(runtime.GOMAXPROCS(0))
	for i, it := range p.doubtful {
		readers.Go(func() error {
			local, stored := p.pair(it)
			same[i] = ctx.Err() == nil && hasChecksum(ctx, local, stored.version.checksum)
			return nil
		})
	}
	_ = readers.Wait() // they return no error
	for i, it := range p.doubtful {
		if same[i] {
			p.placeAlike(it)
		} else {
			p.copies = append(p.copies, it)
		}
	}
}

func (p *planner) findRemovals() {
	holdsGap := map[string]bool{}
	for gap := range p.target.gaps {
		for name := parentOf(gap); name != ""; name = parentOf(name) {
			holdsGap[name] = true
		}
	}
	for _, it := range slices.Backward(p.target.items) {
		if !p.source.mayHold(it) && !holdsGap[it.name] {
			p.removals = append(p.removals, it)
		}
	}
}
