package gateway

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

const (
	maxBundle = 128
	// shardOverhead is at least what a disk adds to each shard.
	shardOverhead = 128

	storeTimeout = time.Minute
	// Once one node has signed, the others get stragglerFactor times as long, and at least stragglerFloor.
	stragglerFactor = 4
	stragglerFloor  = 3 * time.Second

	// A put waits this long for room that a deletion is about to free, and for
	// nodes that are restarting.
	fullPatience    = 2500 * time.Millisecond
	outagePatience  = 5 * time.Second
	staleBeforeSkip = 3
)

// receipt is the place of a segment in a bundle that every holder has signed for.
type receipt struct {
	bundle *record.Bundle
	index  int
}

// sendBundle makes segments durable on every disk of one cluster. A node that is
// full, down or slow sends them to another.
func (c *Client) sendBundle(ctx context.Context, segments []*segment) ([]receipt, error) {
	var need int64
	for _, s := range segments {
		need += int64(s.layout.StoredLen() + shardOverhead)
	}
	var outage, full *backoff
	var nodeErr error
	for b, stale := newBackoff(), 0; ; {
		cluster, err := c.place(ctx, segments[0].layout.Code.Name(), need)
		if err == nil {
			var bundle *record.Bundle
			if bundle, err = c.storeOn(ctx, cluster, segments); err == nil {
				receipts := make([]receipt, len(segments))
				for i := range receipts {
					receipts[i] = receipt{bundle, i}
				}
				return receipts, nil
			}
			c.placer.forget(cluster.ID, cluster.Generation)
			if fault.Is(err, fault.Stale) {
				stale++
			}
			if fault.Is(err, fault.Full) || stale >= staleBeforeSkip {
				c.placer.refuse(cluster, need)
				stale = 0
			}
			if nodeErr = err; fault.Is(err, fault.Full) && time.Since(b.start) < patience {
				continue // another cluster, at once
			}
			if fault.Is(err, fault.Denied) || !b.wait(ctx, patience) {
				return nil, cmp.Or(ctx.Err(), settled(err))
			}
			continue
		}
		again := false
		switch fault.KindOf(err) {
		case fault.Stale:
			again = b.wait(ctx, patience)
		case fault.Full:
			full = cmp.Or(full, newBackoff())
			again, err = full.wait(ctx, fullPatience), fault.New(fault.Full, "the network is full: %w", err)
		case fault.Unavailable:
			c.shunned.clear()
			outage = cmp.Or(outage, newBackoff())
			if again = outage.wait(ctx, outagePatience); nodeErr != nil {
				err = fault.New(fault.Unavailable, "%w; %s", err, nodeErr.Error())
			}
		default:
		}
		if !again {
			return nil, cmp.Or(ctx.Err(), settled(err))
		}
	}
}

// storeOn sends each disk its shards, in parallel. Every attempt uses new segment
// ids, so what a failed one leaves behind can never be named.
func (c *Client) storeOn(ctx context.Context, cluster *record.Cluster, segments []*segment) (*record.Bundle, error) {
	if len(cluster.Disks) != segments[0].layout.Code.Total() {
		return nil, fault.New(fault.Stale, "a peer described cluster %d wrongly", cluster.ID)
	}
	bundle := &record.Bundle{Cluster: cluster.ID, Generation: cluster.Generation, Signatures: make([][]byte, len(cluster.Disks))}
	for _, s := range segments {
		bundle.Segments = append(bundle.Segments, record.Sealed{Nonce: record.NewID(), Size: s.layout.Size, Roots: s.roots})
	}
	storing, cancel := context.WithCancel(ctx)
	defer cancel()
	start, timeout := time.Now(), time.AfterFunc(storeTimeout, cancel)
	defer timeout.Stop()
	var first sync.Once
	var stores sync.WaitGroup
	errs := make([]error, len(cluster.Disks))
	for i, disk := range cluster.Disks {
		stores.Go(func() {
			head, blocks := shardsOf(bundle, segments, i)
			if bundle.Signatures[i], errs[i] = c.nodes.Store(storing, disk.Node, head, blocks); errs[i] == nil {
				first.Do(func() { timeout.Reset(max(stragglerFloor, stragglerFactor*time.Since(start))) })
			}
		})
	}
	stores.Wait()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return bundle, c.judge(cluster, errs)
}

func shardsOf(bundle *record.Bundle, segments []*segment, index int) (nodeapi.Store, [][]byte) {
	head := nodeapi.Store{DiskRef: record.DiskRef{Cluster: bundle.Cluster, Index: index}, Generation: bundle.Generation}
	var blocks [][]byte
	for i, s := range segments {
		head.Shards = append(head.Shards, nodeapi.Shard{Nonce: bundle.Segments[i].Nonce, Size: s.layout.Size, Root: s.roots[index]})
		for stripe := range s.layout.Stripes() {
			blocks = append(blocks, s.layout.Slot(s.work, stripe, index))
		}
	}
	return head, blocks
}

// judge turns the holders' answers into one. A refusal of the writer counts only
// if all of them give it; otherwise it is that node's fault, as any other failure is.
func (c *Client) judge(cluster *record.Cluster, errs []error) error {
	if errors.Join(errs...) == nil {
		return nil
	}
	if !slices.ContainsFunc(errs, func(err error) bool { return !fault.Is(err, fault.Denied) }) {
		return errs[0]
	}
	var verdict error
	for i, err := range errs {
		if err != nil && !fault.Is(err, fault.Stale, fault.Full) {
			c.shunned.add(cluster.Disks[i].Node)
			err = fault.New(fault.Unavailable, "%s", err.Error())
		}
		if verdict == nil || fault.Is(err, fault.Full) {
			verdict = err
		}
	}
	return verdict
}
