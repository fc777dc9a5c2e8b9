package inspect

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
)

const (
	// DefaultSamples challenges find a node that lacks 1% of its blocks 99 times in 100.
	DefaultSamples = 460
	// MaxSamples bounds the challenges to one node in one audit.
	MaxSamples = 100_000
	// nodesAudited is how many nodes are being challenged at a time.
	nodesAudited = 32
)

// StorageReport is the outcome of Auditor.Storage.
type StorageReport struct {
	Nodes      []NodeAudit
	Faults     []Fault
	Confidence float64
	Bound      float64
	Summary    string
}

// NodeAudit is how one node met its challenges.
type NodeAudit struct {
	Node       string
	Org        string
	Blocks     int64
	Proved     int
	Failed     int
	Unanswered int
	Void       int
}

// Storage challenges every node for up to samples of its blocks, chosen at random, and
// checks their Merkle proofs against the ledger; 0 is DefaultSamples.
func (a *Auditor) Storage(ctx context.Context, samples int) (StorageReport, error) {
	if samples < 0 || samples > MaxSamples {
		return StorageReport{}, fault.New(fault.Invalid, "an audit takes from 1 to %d samples of each node, not %d", MaxSamples, samples)
	}
	a.Ledger.RaiseFloor(ctx)
	self, err := access.ActiveMember(ctx, a.Ledger, a.Member)
	if err != nil {
		return StorageReport{}, err
	}
	if !self.Auditor {
		return StorageReport{}, fault.New(fault.Denied, "%s is not an auditor; its admin can run `decstore member auditor %[1]s`", self.Name)
	}
	trials, err := a.drawTrials(ctx, cmp.Or(samples, DefaultSamples))
	if err != nil {
		return StorageReport{}, err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(nodesAudited)
	for _, t := range trials {
		group.Go(func() error { return t.run(ctx) })
	}
	if err := group.Wait(); err != nil {
		return StorageReport{}, err
	}
	return storageReport(trials), nil
}

// drawTrials reads the ledger's whole index of segments, a page at a time, and
// samples the blocks of each node that is in service or still holds any.
func (a *Auditor) drawTrials(ctx context.Context, samples int) ([]*trial, error) {
	p, err := a.readPlacement(ctx, false)
	if err != nil {
		return nil, err
	}
	byNode := map[string]*trial{}
	for _, row := range p.Nodes {
		byNode[row.ID] = &trial{network: a.Network, NodeAudit: NodeAudit{Node: row.ID, Org: row.Org}, sample: audit.NewSample[challenge](samples)}
	}
	for _, row := range p.clusters {
		for segments, err := range a.segmentsOf(ctx, row.ID) {
			if err != nil {
				return nil, err
			}
			if err := offerBlocks(row.Cluster, segments, byNode); err != nil {
				return nil, err
			}
		}
	}
	var trials []*trial
	for _, row := range p.Nodes {
		if t := byNode[row.ID]; t.sample.Seen > 0 || row.Load.State == record.Active {
			trials = append(trials, t)
		}
	}
	return trials, nil
}

func offerBlocks(cluster record.Cluster, segments []record.Segment, to map[string]*trial) error {
	code, err := erasure.Parse(cluster.Code)
	if err != nil {
		return err
	}
	for _, s := range segments {
		layout := shard.Layout{Code: code, Size: s.Size}
		for i, disk := range cluster.Disks {
			t := to[disk.Node]
			if t == nil || i >= len(s.Roots) {
				return fault.New(fault.Damaged, "the ledger's records of cluster %d do not agree", cluster.ID)
			}
			ref := record.DiskRef{Cluster: cluster.ID, Index: i}
			for block := range layout.Stripes() {
				t.sample.Offer(challenge{DiskRef: ref, Layout: layout, segment: s.ID, root: s.Roots[i], block: block})
			}
		}
	}
	return nil
}

func storageReport(trials []*trial) StorageReport {
	r := StorageReport{Confidence: 1}
	var blocks int64
	faulty := 0
	for _, t := range trials {
		r.Nodes = append(r.Nodes, t.NodeAudit)
		r.Faults = append(r.Faults, t.faults...)
		r.Bound = max(r.Bound, audit.Bound(int64(t.Proved), t.Blocks))
		blocks += t.Blocks
		if len(t.faults) > 0 {
			faulty++
		}
	}
	switch {
	case faulty > 0:
		r.Confidence = 0
		r.Bound = 1
		r.Summary = fmt.Sprintf("%d of %d nodes failed the audit", faulty, len(trials))
	case blocks == 0:
		r.Summary = "nothing is stored, so there was no block to check"
	case r.Bound == 0:
		r.Summary = "every block was checked, and no node lacks any"
	default:
		r.Confidence = audit.Confidence
		r.Summary = fmt.Sprintf("%.3g%% sure that no node lacks more than %.3g%% of its blocks", 100*r.Confidence, roundUp(100*r.Bound))
	}
	return r
}

// roundUp keeps two significant digits.
func roundUp(x float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(x))-1)
	return math.Ceil(x/unit-1e-9) * unit
}
