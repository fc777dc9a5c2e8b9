package inspect

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/retry"
	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
)

const (
	// challengeLanes is how many challenges one node has before it at a time.
	challengeLanes   = 4
	challengeTimeout = 10 * time.Second
	// catchUpLimit is how long the auditor's peer may take to reach a node's block height.
	catchUpLimit = 5 * time.Second
)

// challenge is one block that a node must show, and why it did not.
type challenge struct {
	record.DiskRef
	shard.Layout
	segment record.ID
	root    record.Hash
	block   int
	err     error
}

// trial is the audit of one node.
type trial struct {
	NodeAudit
	network Network
	sample  *audit.Sample[challenge]
	faults  []Fault
	// silence is why the node is asked no more.
	silence atomic.Pointer[error]
}

// run fails only if the ledger cannot be read or ctx ends.
func (t *trial) run(ctx context.Context) error {
	t.Blocks = t.sample.Seen
	if t.Blocks == 0 {
		if _, err := t.pulse(ctx); err != nil {
			t.faults = append(t.faults, Fault{Node: t.Node, Problem: err.Error()})
		}
		return ctx.Err()
	}
	var lanes errgroup.Group
	lanes.SetLimit(challengeLanes)
	for i := range t.sample.Items {
		lanes.Go(func() error {
			t.sample.Items[i].err = t.pose(ctx, t.sample.Items[i])
			return ctx.Err()
		})
	}
	if err := lanes.Wait(); err != nil {
		return err
	}
	return t.judge(ctx)
}

func (t *trial) pulse(ctx context.Context) (nodeapi.Pulse, error) {
	ctx, cancel := context.WithTimeout(ctx, challengeTimeout)
	defer cancel()
	return askNode[nodeapi.Pulse](ctx, t.network.Nodes, t.Node, nodeapi.RoutePing, nil)
}

// pose gives up on a node that does not answer, rather than wait for it once for each challenge.
func (t *trial) pose(ctx context.Context, ch challenge) error {
	if err := t.silence.Load(); err != nil {
		return *err
	}
	err := t.fetch(ctx, ch)
	if fault.Is(err, fault.Unavailable) {
		t.silence.CompareAndSwap(nil, &err)
	}
	return err
}

func (t *trial) fetch(ctx context.Context, ch challenge) error {
	ctx, cancel := context.WithTimeout(ctx, challengeTimeout)
	defer cancel()
	ref := nodeapi.ShardRef{DiskRef: ch.DiskRef, Segment: ch.segment, Code: ch.Code.Name(), Size: ch.Size}
	body, err := t.network.Nodes.Stream(ctx, t.Node, nodeapi.RouteChallenge, nodeapi.Challenge{ShardRef: ref, Block: ch.block})
	if err != nil {
		return err
	}
	defer body.Close()
	length := ch.ProofLen() + ch.BlockLen(ch.block)
	answer, err := io.ReadAll(io.LimitReader(body, int64(length)+1))
	if err != nil {
		return nodeapi.Unreachable(t.Node, err)
	}
	if len(answer) != length || !ch.Proves(ch.root, ch.block, answer[ch.ProofLen():], answer[:ch.ProofLen()]) {
		return fault.New(fault.Damaged, "the block and its proof do not match the ledger")
	}
	return nil
}

// judge blames the node only for blocks that the ledger still wants it to hold.
func (t *trial) judge(ctx context.Context) error {
	unmet := map[uint64][]challenge{}
	for _, ch := range t.sample.Items {
		if ch.err == nil {
			t.Proved++
		} else {
			unmet[ch.Cluster] = append(unmet[ch.Cluster], ch)
		}
	}
	if len(unmet) > 0 && t.silence.Load() == nil {
		t.catchUp(ctx)
	}
	for _, cluster := range slices.Sorted(maps.Keys(unmet)) {
		owed, err := t.stillOwed(ctx, cluster, unmet[cluster])
		if err != nil {
			return err
		}
		failed := slices.DeleteFunc(slices.Clone(owed), func(ch challenge) bool { return fault.Is(ch.err, fault.Unavailable) })
		t.Void += len(unmet[cluster]) - len(owed)
		t.Unanswered += len(owed) - len(failed)
		t.Failed += len(failed)
		if len(failed) > 0 {
			first := failed[0]
			t.faults = append(t.faults, Fault{Node: t.Node, Cluster: cluster, Problem: fmt.Sprintf(
				"disk %d failed %d of its challenges, such as block %d of segment %s: %s", first.Index, len(failed), first.block, first.segment, first.err)})
		}
	}
	if t.Unanswered > 0 {
		t.faults = append(t.faults, Fault{Node: t.Node, Problem: (*t.silence.Load()).Error()})
	}
	return nil
}

// catchUp waits for the auditor's peer, which may not yet have the block that let the
// node delete something. A node that lies about its height only gains the wait.
func (t *trial) catchUp(ctx context.Context) {
	pulse, _ := t.pulse(ctx)
	backoff := retry.Begin()
	for {
		height, err := t.network.Ledger.Height(ctx)
		if err != nil || height >= pulse.Height || !backoff.Wait(ctx, catchUpLimit) {
			return
		}
	}
}

// stillOwed leaves out the challenges whose segment has been deleted or whose disk has moved.
func (t *trial) stillOwed(ctx context.Context, cluster uint64, unmet []challenge) (owed []challenge, err error) {
	for chunk := range slices.Chunk(unmet, record.MaxSegments) {
		query := record.SegmentsQuery{ClusterPage: record.ClusterPage{Cluster: cluster}}
		for _, ch := range chunk {
			query.IDs = append(query.IDs, ch.segment)
		}
		named, err := call.Ask(ctx, t.network.Ledger, record.Segments, query)
		if err != nil {
			return nil, err
		}
		now, err := call.Ask(ctx, t.network.Ledger, record.Clusters, record.ClustersQuery{IDs: []uint64{cluster}})
		if err != nil {
			return nil, err
		}
		for _, ch := range chunk {
			holds := slices.ContainsFunc(now.Rows.Rows, func(c record.ClusterRow) bool { return c.Disks[ch.Index].Node == t.Node })
			if holds && slices.ContainsFunc(named.Rows.Rows, func(s record.Segment) bool { return s.ID == ch.segment }) {
				owed = append(owed, ch)
			}
		}
	}
	return owed, nil
}
