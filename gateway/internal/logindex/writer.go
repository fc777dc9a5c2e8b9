package logindex

import (
	"cmp"
	"os"
	"slices"
	"strings"
)

// defaultPartBytes is the size of its lines at which a part is full.
const defaultPartBytes = 1 << 20

// maxPendingBlocks bounds the writer's memory where blocks have few lines.
const maxPendingBlocks = 4096

// run is the lines of some consecutive blocks.
type run struct {
	span
	links
	body string
}

// precedes reports whether one run is followed by another in one chain.
func (a run) precedes(b run) bool { return a.end == b.first && a.last == b.previous }

// writer turns the blocks that a reading fetches into parts.
type writer struct {
	*reading
	pending []run // in the order of reading
	bytes   int
}

func (w *writer) fullAt() int { return cmp.Or(w.PartBytes, defaultPartBytes) }

func (w *writer) add(block run) {
	if w.Dir == "" {
		return
	}
	if len(w.pending) > 0 {
		before := w.pending[len(w.pending)-1]
		if !before.precedes(block) && !block.precedes(before) { // the ledger was restored meanwhile
			w.flush()
		}
	}
	w.pending = append(w.pending, block)
	w.bytes += len(block.body)
	if w.bytes >= w.fullAt() || len(w.pending) == maxPendingBlocks {
		w.flush()
	}
}

// flush writes the pending blocks as one part. It takes in the neighbours that are not
// full, so that many short readings do not leave many files.
func (w *writer) flush() {
	runs := w.pending
	w.pending = nil
	w.bytes = 0
	if len(runs) == 0 {
		return
	}
	if w.Down {
		slices.Reverse(runs)
	}
	var merged []*part
	for _, p := range w.parts {
		touches := p.end == runs[0].first || p.first == runs[len(runs)-1].end
		if !touches || len(merged) == 2 {
			continue
		}
		neighbour, small := w.readIfSmall(p)
		switch {
		case small && neighbour.precedes(runs[0]):
			runs = slices.Insert(runs, 0, neighbour)
			merged = append(merged, p)
		case small && runs[len(runs)-1].precedes(neighbour):
			runs = append(runs, neighbour)
			merged = append(merged, p)
		}
	}
	var body strings.Builder
	for _, r := range runs {
		body.WriteString(r.body)
	}
	first, last := runs[0], runs[len(runs)-1]
	written, err := writePart(w.Dir, w.Chaincode, span{first.first, last.end}, links{first.previous, last.last}, body.String())
	if err != nil {
		return // the index is only a cache
	}
	for _, p := range merged {
		p.discard()
	}
	w.parts = slices.DeleteFunc(w.parts, func(p *part) bool { return slices.Contains(merged, p) })
	w.parts = append(w.parts, written)
	slices.SortFunc(w.parts, func(a, b *part) int { return cmp.Compare(a.first, b.first) })
}

func (w *writer) readIfSmall(p *part) (neighbour run, small bool) {
	info, err := os.Stat(p.path)
	if err != nil || info.Size() >= int64(w.fullAt()) {
		return run{}, false
	}
	// The file is read afresh, so that a verdict on p stays with the links that it was about.
	now := &part{span: p.span, path: p.path}
	if !now.readHeading(w.Chaincode) {
		return run{}, false
	}
	body, intact := now.read(bodySection, nil)
	return run{span: now.span, links: now.links, body: string(body)}, intact
}
