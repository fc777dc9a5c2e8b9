package logindex

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/gateway/internal/blocks"
	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
)

// reading is one call of Read. Its Query is what is left of it.
type reading struct {
	Index
	Query
	yield  func(Stretch) bool
	parts  []*part
	buffer []byte
	// oldest is the first block that the peer has, once oldestKnown is set.
	oldest      uint64
	oldestKnown bool
}

// step reads one part, or the blocks before the next. It reports whether to go on.
func (r *reading) step(ctx context.Context) bool {
	i, covered := slices.BinarySearchFunc(r.parts, r.First, func(p *part, block uint64) int {
		switch {
		case p.end <= block:
			return -1
		case p.first > block:
			return 1
		}
		return 0
	})
	if !covered {
		return r.fetch(ctx, r.gapBefore(i))
	}
	more, err := r.readPart(ctx, i)
	if err != nil {
		r.yield(Stretch{Start: r.First, Err: err})
		return false
	}
	if !r.parts[i].sound {
		r.parts = slices.Delete(r.parts, i, i+1)
	}
	return more
}

// gapBefore counts the blocks to fetch before a part is reached. i is the first part above them.
func (r *reading) gapBefore(i int) uint64 {
	switch {
	case r.Down && i > 0:
		return min(r.Count, r.First+1-r.parts[i-1].end)
	case !r.Down && i < len(r.parts):
		return min(r.Count, r.parts[i].first-r.First)
	}
	return r.Count
}

// advance passes so many blocks, and returns them.
func (r *reading) advance(count uint64) span {
	r.Count -= count
	if r.Down {
		r.First -= count
		return span{r.First + 1, r.First + 1 + count}
	}
	r.First += count
	return span{r.First - count, r.First}
}

// readPart passes no block if the part proves unsound.
func (r *reading) readPart(ctx context.Context, i int) (more bool, err error) {
	p := r.parts[i]
	if err := cmp.Or(ctx.Err(), r.judge(ctx, i)); err != nil || !p.sound {
		return true, err
	}
	summary := p.summary()
	if summary == nil {
		p.discard()
		return true, nil
	}
	wanted, err := r.Wants(summary)
	if err != nil {
		return false, err
	}
	if wanted {
		var intact bool
		if r.buffer, intact = p.read(bodySection, r.buffer); !intact {
			p.discard()
			return true, nil
		}
	}
	start := r.First
	count := p.end - start
	if r.Down {
		count = start + 1 - p.first
	}
	passed := r.advance(min(count, r.Count))
	if !wanted {
		return true, nil
	}
	body := string(r.buffer)
	lines := func(yield func(*Line) bool) {
		for l := range linesOf(body, r.Down) {
			if l.Block >= passed.first && l.Block < passed.end && !yield(l) {
				return
			}
		}
	}
	return r.yield(Stretch{Start: start, Lines: lines, Bytes: len(body)}), nil
}

// judge finds out whether a part is of the ledger's chain. It is if the next part is and names
// its last block, so a run of parts costs one block from the ledger.
func (r *reading) judge(ctx context.Context, i int) error {
	p := r.parts[i]
	if p.checked {
		return nil
	}
	if err := r.findOldest(ctx); err != nil {
		return err
	}
	// What the peer could not give again is not used, so that deleting the index changes no answer.
	if p.first < r.oldest || !p.readHeading(r.Chaincode) {
		p.discard()
		return nil
	}
	if i+1 < len(r.parts) && r.parts[i+1].first == p.end {
		next := r.parts[i+1]
		if err := r.judge(ctx, i+1); err != nil {
			return err
		}
		p.sound = next.sound && next.previous == p.last
	}
	if !p.sound {
		block, err := r.Ledger.Block(ctx, p.end-1)
		if err != nil && !fault.Is(err, fault.NotFound, fault.Damaged) {
			return err
		}
		p.sound = err == nil && audit.HeaderHash(block) == p.last
	}
	p.checked = true
	if !p.sound {
		p.discard()
	}
	return nil
}

func (r *reading) findOldest(ctx context.Context) error {
	if r.oldestKnown {
		return nil
	}
	_, err := r.Ledger.Block(ctx, r.parts[0].first)
	if snapshot, ok := errors.AsType[*ledger.SnapshotError](err); ok {
		r.oldest = snapshot.First
	} else if err != nil && !fault.Is(err, fault.NotFound, fault.Damaged) {
		return err
	}
	r.oldestKnown = true
	return nil
}

// fetch reads blocks from the ledger, and keeps their lines. It reports whether to go on.
func (r *reading) fetch(ctx context.Context, count uint64) bool {
	w := &writer{reading: r}
	defer w.flush()
	for b := range blocks.Read(ctx, r.Ledger, r.First, count, r.Down) {
		var deeds []audit.Deed
		if b.Err == nil {
			deeds, b.Err = audit.Deeds(b.Block, r.Chaincode)
		}
		if b.Err != nil {
			r.yield(Stretch{Start: b.Number, Err: b.Err})
			return false
		}
		body := encodeLines(b.Number, deeds)
		read := run{span: r.advance(1), body: body}
		read.last = audit.HeaderHash(b.Block)
		copy(read.previous[:], b.GetHeader().GetPreviousHash())
		w.add(read)
		if !r.yield(Stretch{Start: b.Number, Lines: linesOf(body, r.Down), Fetched: true, Bytes: proto.Size(b.Block)}) {
			return false
		}
	}
	return true
}
