package activity

import (
	"context"
	"sync"
	"time"
)

const recentBytes = 8 << 20

// Recent lets the watchers of one ledger share its height and its newest blocks, so that
// many cost the peers about as much as one. The zero value is ready to use.
type Recent struct {
	mu     sync.Mutex
	height uint64
	asked  time.Time
	blocks map[uint64]block
	order  []uint64 // the keys of blocks, in the order of their arrival
	bytes  int
}

// heightOf asks the chain only if nobody else has just done so.
func (r *Recent) heightOf(ctx context.Context, chain Chain) (uint64, error) {
	r.mu.Lock()
	height := r.height
	due := time.Since(r.asked) >= pollEvery
	if due {
		r.asked = time.Now()
	}
	r.mu.Unlock()
	if !due {
		return height, nil
	}
	height, err := chain.Height(ctx)
	if err != nil {
		return 0, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.height = height
	return height, nil
}

func (r *Recent) read(ctx context.Context, chain Chain, number uint64) (block, error) {
	r.mu.Lock()
	b, known := r.blocks[number]
	r.mu.Unlock()
	if known {
		return b, nil
	}
	b, err := chain.read(ctx, number)
	if err == nil {
		r.keep(b)
	}
	return b, err
}

func (r *Recent) keep(b block) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, known := r.blocks[b.number]; known {
		return
	}
	if r.blocks == nil {
		r.blocks = map[uint64]block{}
	}
	r.blocks[b.number] = b
	r.order = append(r.order, b.number)
	r.bytes += b.size()
	for r.bytes > recentBytes {
		r.bytes -= r.blocks[r.order[0]].size()
		delete(r.blocks, r.order[0])
		r.order = r.order[1:]
	}
}
