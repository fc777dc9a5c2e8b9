package upload

import (
	"context"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// This file has the placer's questions that are asked before their answers are needed.
// They may fail: the put then asks for itself, and reports what it is told.

// search makes sure that a cluster is there to follow another.
type search struct {
	after uint64
	done  chan struct{}
}

// prepare starts a search, once for each present cluster, if that lacks room for so many bytes
// on each disk. Opening takes a transaction, and a put that waited for it would send nothing.
func (p *placer) prepare(life context.Context, to destination, bytes int64, avoid []string) {
	if !p.mu.TryLock() { // A segment is asking the ledger, and the next will call again.
		return
	}
	defer p.mu.Unlock()
	present, latest := p.current[to.pool()], p.ahead[to.pool()]
	if present == nil || p.room[present.ID].free >= bytes || !p.mayOpen() {
		return
	}
	searched := latest != nil && latest.after == present.ID
	if searched || p.untried[present.ID] {
		return
	}
	request := p.request(to, int64(to.fullSegment().StoredLen()+shardOverhead), avoid)
	request.Skip = append(request.Skip, present.ID)
	s := &search{after: present.ID, done: make(chan struct{})}
	p.ahead[to.pool()] = s
	go func() {
		row, err := ledger.Ask(life, p.ledger.QueryAny, record.Place, request)
		if err != nil || row.ID != 0 {
			close(s.done)
			return
		}
		// Asking for a whole disk reads only the empty clusters, so the nodes' reports on
		// the others do not conflict with the transaction.
		request.Need = to.diskSize
		row, err = ledger.Do(life, p.ledger.Submit, record.OpenCluster, request)
		close(s.done)
		if err == nil {
			p.mu.Lock()
			defer p.mu.Unlock()
			p.untried[row.ID] = true
		}
	}()
}

// awaitAhead waits for a pool's search, so that no second cluster is opened beside it.
func (p *placer) awaitAhead(ctx context.Context, to destination) error {
	s := p.ahead[to.pool()]
	if s == nil {
		return nil
	}
	select {
	case <-s.done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// anticipate learns the present cluster of a code, for spaces that allow no crowding.
// A put that comes meanwhile waits for the answer.
func (p *placer) anticipate(ctx context.Context, code erasure.Code, diskSize func(context.Context) (int64, error)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	row, err := ledger.Ask(ctx, p.ledger.QueryAny, record.Place, record.Placing{Code: code.Name(), Need: smallBuffer})
	if err != nil || row.ID == 0 {
		return
	}
	if size, err := diskSize(ctx); err == nil {
		p.current[pool{code: code.Name()}] = &row.Cluster
		p.limit(row.ID, size-row.Used)
	}
}
