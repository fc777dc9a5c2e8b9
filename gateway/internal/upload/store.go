package upload

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

const (
	storeTimeout = time.Minute
	// Once one node has signed, the others get stragglerFactor times as long, and at least stragglerFloor.
	stragglerFactor = 4
	stragglerFloor  = 3 * time.Second
)

// store sends each disk its shards, in parallel. Every attempt uses new segment
// ids, so what a failed one leaves behind can never be named.
func (s *sender) store(ctx context.Context, cluster *record.Cluster, segments []coded) (*record.Bundle, error) {
	if len(cluster.Disks) != segments[0].layout.Code.Total() {
		return nil, fault.New(fault.Stale, "a peer described cluster %d wrongly", cluster.ID)
	}
	bundle := &record.Bundle{Cluster: cluster.ID, Generation: cluster.Generation, Signatures: make([][]byte, len(cluster.Disks))}
	for _, segment := range segments {
		bundle.Segments = append(bundle.Segments, record.Sealed{Nonce: record.NewID(), Size: segment.layout.Size, Roots: segment.roots})
	}
	storing, cancel := context.WithCancel(ctx)
	defer cancel()
	start := time.Now()
	timeout := time.AfterFunc(storeTimeout, cancel)
	defer timeout.Stop()
	hurry := sync.OnceFunc(func() { timeout.Reset(max(stragglerFloor, stragglerFactor*time.Since(start))) })

	var stores sync.WaitGroup
	errs := make([]error, len(cluster.Disks))
	for i, disk := range cluster.Disks {
		stores.Go(func() {
			head, blocks := shardsOf(bundle, segments, i)
			bundle.Signatures[i], errs[i] = s.nodes.Store(storing, disk.Node, head, blocks)
			if errs[i] == nil {
				hurry()
			}
		})
	}
	stores.Wait()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return bundle, s.judge(cluster, errs)
}

func shardsOf(bundle *record.Bundle, segments []coded, index int) (nodeapi.Store, [][]byte) {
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
func (s *sender) judge(cluster *record.Cluster, errs []error) error {
	someAllow := slices.ContainsFunc(errs, func(err error) bool { return !fault.Is(err, fault.Denied) })
	if !someAllow {
		return errs[0]
	}
	var verdict error
	for i, err := range errs {
		if err != nil && !fault.Is(err, fault.Stale, fault.Full) {
			s.shunned.Add(cluster.Disks[i].Node)
			err = fault.New(fault.Unavailable, "%s", err.Error())
		}
		if verdict == nil || fault.Is(err, fault.Full) {
			verdict = err
		}
	}
	return verdict
}
