package upload

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway/internal/retry"
	"github.com/decstore/decstore/gateway/internal/shun"
	"github.com/decstore/decstore/internal/batch"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	maxBundle = 128
	// shardOverhead is at least what a disk adds to each shard.
	shardOverhead = 128

	// A put waits this long for room that a deletion is about to free, and for
	// nodes that are restarting.
	fullPatience    = 2500 * time.Millisecond
	outagePatience  = 5 * time.Second
	staleBeforeSkip = 3
)

// signedSegment is the place of a segment in a bundle that every holder has signed for.
type signedSegment struct {
	bundle *record.Bundle
	index  int
}

// sender makes segments durable on clusters.
type sender struct {
	life     context.Context
	nodes    Nodes
	placer   *placer
	shunned  *shun.List
	bundlers sync.Map // pool → *batch.Queue[coded, signedSegment]
}

// send stores one segment. A short one shares requests, syncs and signatures with others,
// and its bundle goes on if ctx ends, so its buffer must not be reused after an error.
func (s *sender) send(ctx context.Context, to destination, segment coded) (signedSegment, error) {
	if segment.layout.Size <= to.fullSegment().Size/4 {
		return s.bundler(to).Do(ctx, segment)
	}
	signed, err := s.sendBundle(ctx, to, []coded{segment})
	if err != nil {
		return signedSegment{}, err
	}
	return signed[0], nil
}

func (s *sender) bundler(to destination) *batch.Queue[coded, signedSegment] {
	queue, ok := s.bundlers.Load(to.pool())
	if !ok {
		limit := to.fullSegment().StoredLen()
		queue, _ = s.bundlers.LoadOrStore(to.pool(), &batch.Queue[coded, signedSegment]{
			Lanes: 2, Limit: limit,
			Weight: func(c coded) int { return max(c.layout.StoredLen(), limit/maxBundle) },
			Run:    func(segments []coded) ([]signedSegment, error) { return s.sendBundle(s.life, to, segments) },
		})
	}
	return queue.(*batch.Queue[coded, signedSegment])
}

// sendBundle makes segments durable on every disk of one cluster.
func (s *sender) sendBundle(ctx context.Context, to destination, segments []coded) ([]signedSegment, error) {
	d := &delivery{sender: s, to: to, segments: segments, backoff: retry.Begin()}
	for _, segment := range segments {
		d.need += int64(segment.layout.StoredLen() + shardOverhead)
	}
	bundle, err := d.run(ctx)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), retry.GiveUp(err))
	}
	signed := make([]signedSegment, len(segments))
	for i := range signed {
		signed[i] = signedSegment{bundle: bundle, index: i}
	}
	return signed, nil
}

// delivery is the attempts to store one bundle. A node that is full, down or slow sends
// it to another cluster.
type delivery struct {
	*sender
	to       destination
	segments []coded
	need     int64 // bytes on each disk

	backoff      *retry.Backoff
	full, outage *retry.Backoff // each starts at the first refusal of its kind
	stale        int
	nodeErr      error
}

func (d *delivery) run(ctx context.Context) (*record.Bundle, error) {
	for {
		cluster, err := d.placer.place(ctx, d.to, d.need, d.shunned.Nodes())
		if err != nil {
			if err := d.awaitPlace(ctx, err); err != nil {
				return nil, err
			}
			continue
		}
		bundle, err := d.store(ctx, cluster, d.segments)
		if err == nil {
			return bundle, nil
		}
		if !d.moveOn(ctx, cluster, err) {
			return nil, err
		}
	}
}

// moveOn learns from a cluster's refusal, and reports whether to try again.
func (d *delivery) moveOn(ctx context.Context, cluster *record.Cluster, refusal error) bool {
	d.nodeErr = refusal
	d.placer.forget(cluster.ID, cluster.Generation)
	if fault.Is(refusal, fault.Stale) {
		d.stale++
	}
	if fault.Is(refusal, fault.Full) || d.stale >= staleBeforeSkip {
		d.placer.skip(cluster.ID, d.need)
		d.stale = 0
	}
	if fault.Is(refusal, fault.Full) && time.Since(d.backoff.Start()) < retry.Patience {
		return true
	}
	return !fault.Is(refusal, fault.Denied) && d.backoff.Wait(ctx, retry.Patience)
}

// awaitPlace waits after the ledger has named no cluster. It returns an error when
// asking again is of no use.
func (d *delivery) awaitPlace(ctx context.Context, refusal error) error {
	switch fault.KindOf(refusal) {
	case fault.Stale:
		if d.backoff.Wait(ctx, retry.Patience) {
			return nil
		}
	case fault.Full:
		d.full = cmp.Or(d.full, retry.Begin())
		if d.full.Wait(ctx, fullPatience) {
			return nil
		}
		return fault.New(fault.Full, "the network is full: %w", refusal)
	case fault.Unavailable:
		d.shunned.Clear()
		d.outage = cmp.Or(d.outage, retry.Begin())
		if d.outage.Wait(ctx, outagePatience) {
			return nil
		}
		if d.nodeErr != nil {
			return fault.New(fault.Unavailable, "%w; %s", refusal, d.nodeErr.Error())
		}
	}
	return refusal
}
