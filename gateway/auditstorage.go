package gateway

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
)

const (
	// DefaultAuditSamples challenges find a node that lacks 1% of its blocks 99 times in 100.
	DefaultAuditSamples = 460
	// MaxAuditSamples bounds the challenges to one node in one audit.
	MaxAuditSamples = 100_000
	// nodesAudited is how many nodes are being challenged at a time.
	nodesAudited = 32
)

// StorageReport is the outcome of AuditStorage.
type StorageReport struct {
	Nodes []NodeAudit `json:"nodes"`
	// Faults is empty if all is well.
	Faults []Fault `json:"faults"`
	// Had any node lacked more than the share Bound of its blocks, the audit would have
	// found a fault with at least the chance Confidence. Both are fractions of 1. If
	// every block was checked they are 0 and 1; after a fault they are 1 and 0.
	Confidence float64 `json:"confidence"`
	Bound      float64 `json:"bound"`
	// Summary says the same in a sentence.
	Summary string `json:"summary"`
}

// NodeAudit is how one node met its challenges.
type NodeAudit struct {
	Node string `json:"node"`
	Org  string `json:"org"`
	// Blocks is how many it should hold, parity included.
	Blocks int64 `json:"blocks"`
	// Each challenge was Proved, Failed or left Unanswered, or else is Void because the
	// ledger had meanwhile released the node from holding that block.
	Proved     int `json:"proved"`
	Failed     int `json:"failed"`
	Unanswered int `json:"unanswered"`
	Void       int `json:"void"`
}

// AuditStorage challenges every node for up to samples of its blocks, chosen at
// random, and checks their Merkle proofs against the ledger; 0 is DefaultAuditSamples.
// It needs no grant and sees only ciphertext, but the member must be an auditor.
// A node that does not answer is a fault in the report, not an error.
func (c *Client) AuditStorage(ctx context.Context, samples int) (StorageReport, error) {
	if samples < 0 || samples > MaxAuditSamples {
		return StorageReport{}, fault.New(fault.Invalid, "an audit takes from 1 to %d samples of each node, not %d", MaxAuditSamples, samples)
	}
	self, err := c.ownRecord(ctx)
	if err != nil {
		return StorageReport{}, err
	}
	if !self.Auditor {
		return StorageReport{}, fault.New(fault.Denied, "%s is not an auditor; its admin can run `decstore member auditor %[1]s`", self.Name)
	}
	trials, err := c.drawTrials(ctx, cmp.Or(samples, DefaultAuditSamples))
	if err != nil {
		return StorageReport{}, err
	}
	return runTrials(ctx, trials)
}

func runTrials(ctx context.Context, trials []*trial) (StorageReport, error) {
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
func (c *Client) drawTrials(ctx context.Context, samples int) ([]*trial, error) {
	table, clusters, err := c.tables(ctx, false)
	if err != nil {
		return nil, err
	}
	var trials []*trial
	byNode := map[string]*trial{}
	for _, row := range table.Nodes {
		t := &trial{c: c, NodeAudit: NodeAudit{Node: row.ID, Org: row.Org}, sample: audit.NewSample[challenge](samples)}
		trials, byNode[row.ID] = append(trials, t), t
	}
	for _, row := range clusters {
		if err := c.offerBlocks(ctx, row.Cluster, byNode); err != nil {
			return nil, err
		}
	}
	return slices.DeleteFunc(trials, func(t *trial) bool { return t.sample.Seen == 0 && table.State(t.Node) != record.Active }), nil
}

func (c *Client) offerBlocks(ctx context.Context, cluster record.Cluster, to map[string]*trial) error {
	code, err := erasure.Parse(cluster.Code)
	if err != nil {
		return err
	}
	for query := (record.ClusterPage{Cluster: cluster.ID}); ; {
		page, err := ask(ctx, c, record.Segments, record.SegmentsQuery{ClusterPage: query})
		if err != nil {
			return err
		}
		for _, s := range page.Rows.Rows {
			for i, disk := range cluster.Disks {
				t := to[disk.Node]
				if t == nil || i >= len(s.Roots) {
					return fault.New(fault.Damaged, "the ledger's records of cluster %d do not agree", cluster.ID)
				}
				ch := challenge{DiskRef: record.DiskRef{Cluster: cluster.ID, Index: i}, Layout: shard.Layout{Code: code, Size: s.Size}, segment: s.ID, root: s.Roots[i]}
				for ch.block = range ch.Stripes() {
					t.sample.Offer(ch)
				}
			}
		}
		if query.After = page.Next; query.After == "" {
			return nil
		}
	}
}

func storageReport(trials []*trial) StorageReport {
	r := StorageReport{Nodes: []NodeAudit{}, Faults: []Fault{}, Confidence: audit.Confidence}
	blocks, faulty := int64(0), 0
	for _, t := range trials {
		r.Nodes, r.Faults = append(r.Nodes, t.NodeAudit), append(r.Faults, t.faults...)
		r.Bound, blocks = max(r.Bound, audit.Bound(int64(t.Proved), t.Blocks)), blocks+t.Blocks
		faulty += min(len(t.faults), 1)
	}
	switch {
	case faulty > 0:
		r.Confidence, r.Bound, r.Summary = 0, 1, fmt.Sprintf("%d of %d nodes failed the audit", faulty, len(trials))
	case blocks == 0:
		r.Confidence, r.Summary = 1, "nothing is stored, so there was no block to check"
	case r.Bound == 0:
		r.Confidence, r.Summary = 1, "every block was checked, and no node lacks any"
	default:
		r.Summary = fmt.Sprintf("%.3g%% sure that no node lacks more than %.3g%% of its blocks", 100*r.Confidence, roundUp(100*r.Bound))
	}
	return r
}

// roundUp keeps two significant digits.
func roundUp(x float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(x))-1)
	return math.Ceil(x/unit-1e-9) * unit
}
