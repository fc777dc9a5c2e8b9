package inspect

import (
	"context"
	"fmt"
	"slices"

	"github.com/decstore/decstore/gateway/internal/download"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// damage is what a check found: the nodes that answered, and the bad shards on their disks.
type damage struct {
	answered map[string]bool
	bad      map[heldDisk][]record.ID
	filled   map[uint64]bool // the clusters that have a shard
}

func newDamage(findings map[string][]nodeapi.Finding) damage {
	d := damage{answered: map[string]bool{}, bad: map[heldDisk][]record.ID{}, filled: map[uint64]bool{}}
	for node, found := range findings {
		d.answered[node] = true
		for _, f := range found {
			d.bad[heldDisk{node, f.DiskRef}] = f.Bad
			if f.Shards > 0 {
				d.filled[f.Cluster] = true
			}
		}
	}
	return d
}

// shardsOf says which of a cluster's disks can be reached and, for each segment that has
// a bad shard, which of its shards are good.
func (d damage) shardsOf(cluster record.Cluster) (reachable []bool, damaged map[record.ID][]bool) {
	for _, disk := range cluster.Disks {
		reachable = append(reachable, d.answered[disk.Node])
	}
	damaged = map[record.ID][]bool{}
	for i, disk := range cluster.Disks {
		for _, id := range d.bad[heldDisk{disk.Node, record.DiskRef{Cluster: cluster.ID, Index: i}}] {
			if damaged[id] == nil {
				damaged[id] = slices.Clone(reachable)
			}
			damaged[id][i] = false
		}
	}
	return reachable, damaged
}

func decodable(code erasure.Code, shards []bool) bool {
	_, err := code.Choose(shards)
	return err == nil
}

// unreadableParts finds the segments of which too few good shards can be reached.
func (c *Checker) unreadableParts(ctx context.Context, p placement, found damage) (map[record.Part]bool, error) {
	parts := map[record.Part]bool{}
	for _, row := range p.clusters {
		code, err := erasure.Parse(row.Code)
		if err != nil {
			return nil, err
		}
		reachable, damaged := found.shardsOf(row.Cluster)
		if decodable(code, reachable) {
			for id, shards := range damaged {
				if !decodable(code, shards) {
					parts[record.Part{Cluster: row.ID, Segment: id}] = true
				}
			}
			continue
		}
		for segments, err := range c.segmentsOf(ctx, row.ID) {
			if err != nil {
				return nil, err
			}
			for _, s := range segments {
				parts[record.Part{Cluster: row.ID, Segment: s.ID}] = true
			}
		}
	}
	return parts, nil
}

// nameFiles reports each version that the member can list and that has an unreadable
// segment. The ledger does not say whose the others are.
func (c *Checker) nameFiles(ctx context.Context, unreadable map[record.Part]bool) ([]Fault, error) {
	if len(unreadable) == 0 {
		return nil, nil
	}
	var faults []Fault
	for entry, err := range c.Files.Walk(ctx, "/", true) {
		if err != nil {
			return faults, err
		}
		found, err := c.claimParts(ctx, entry.Path, unreadable)
		faults = append(faults, found...)
		if err != nil && !fault.Is(err, fault.NotFound, fault.Denied) {
			return faults, err
		}
		if len(unreadable) == 0 {
			return faults, nil
		}
	}
	rest := fmt.Sprintf("%d segments have too few shards, of files that are in a trash or that %s cannot list; their readers' fsck names the latter", len(unreadable), c.Member)
	return append(faults, Fault{Problem: rest}), nil
}

// claimParts takes a file's segments out of unreadable, and reports the versions that had any there.
func (c *Checker) claimParts(ctx context.Context, path string, unreadable map[record.Part]bool) ([]Fault, error) {
	names, versions, err := c.Files.Versions(ctx, path)
	if err != nil {
		return nil, err
	}
	var faults []Fault
	for _, v := range versions {
		before := len(unreadable)
		if err := c.Files.EachPart(ctx, names, v, func(p record.Part) { delete(unreadable, p) }); err != nil {
			return faults, err
		}
		if len(unreadable) < before {
			faults = append(faults, Fault{Path: path, Version: v.Number, Problem: download.ErrTooFewShards.Error()})
		}
	}
	return faults, nil
}
