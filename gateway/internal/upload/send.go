package upload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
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
	life    context.Context
	nodes   Nodes
	placer  *placer
	shunned *shun.List
	// doubted holds the nodes whose last answer was that they are full or broken.
	doubted  sync.Map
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

// prepare has the next cluster opened now, if so many more bytes of a file will not fit the present one.
func (s *sender) prepare(to destination, rest int64) {
	s.placer.prepare(s.life, to, rest/int64(to.code.Data()), s.shunned.Nodes())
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
	refusal      error // the last by a cluster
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
		bundle, answers := d.store(ctx, cluster, d.segments)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		refusal := d.judge(cluster, answers)
		if refusal == nil {
			d.placer.filled(cluster.ID)
			return bundle, nil
		}
		d.refusal = refusal
		if !d.moveOn(ctx, cluster, answers) {
			return nil, refusal
		}
	}
}

// moveOn learns from a cluster's refusal, and reports whether to try again.
func (d *delivery) moveOn(ctx context.Context, cluster *record.Cluster, answers []answer) bool {
	d.placer.forget(cluster.ID, cluster.Generation)
	switch fault.KindOf(d.refusal) {
	case fault.Denied:
		return false
	case fault.Full:
		d.placer.skip(cluster.ID, d.need)
		if time.Since(d.backoff.Start()) < retry.Patience {
			return true
		}
	case fault.Stale:
		d.stale++
		if d.stale%staleBeforeSkip == 0 && d.placer.skip(cluster.ID, d.need) {
			d.shunLaggards(answers)
		}
	}
	return d.backoff.Wait(ctx, retry.Patience)
}

// shunLaggards takes the answers for a cluster that has only just been opened. A node that
// goes on calling that stale, while others take it, does not follow the ledger.
func (d *delivery) shunLaggards(answers []answer) {
	if !slices.ContainsFunc(answers, func(a answer) bool { return a.err == nil }) {
		return
	}
	for _, a := range answers {
		if a.err != nil {
			d.shunned.Add(a.node)
		}
	}
}

// awaitPlace waits after no cluster has been named. It returns an error when asking again
// is of no use, and then also says which node refused last.
func (d *delivery) awaitPlace(ctx context.Context, failure error) error {
	kind := fault.KindOf(failure)
	if errors.Is(failure, errNoOpening) {
		kind = fault.Unavailable
		if fault.Is(d.refusal, fault.Full) {
			kind = fault.Full
		}
	}
	switch kind {
	case fault.Stale:
		if d.backoff.Wait(ctx, retry.Patience) {
			return nil
		}
	case fault.Full:
		d.full = cmp.Or(d.full, retry.Begin())
		if d.full.Wait(ctx, fullPatience) {
			return nil
		}
		failure = fmt.Errorf("the network is full: %w", failure)
	case fault.Unavailable:
		d.shunned.Clear()
		d.outage = cmp.Or(d.outage, retry.Begin())
		if d.outage.Wait(ctx, outagePatience) {
			return nil
		}
	default:
		return failure
	}
	if d.refusal == nil {
		return fault.New(kind, "%w", failure)
	}
	return fault.New(kind, "%w; %s", failure, d.refusal.Error())
}
