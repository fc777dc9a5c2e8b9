package gateway

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// Report is the outcome of Check or Scrub.
type Report struct {
	Disks  int `json:"disks"`
	Shards int `json:"shards"`
	// Faults is empty if all is well. After a Scrub it holds what could not be mended.
	Faults []Fault `json:"faults"`
	// Mended counts restored shards and index files, Freed the bytes given back to
	// the nodes' file systems, and Aborted the abandoned uploads.
	Mended  int   `json:"mended"`
	Freed   int64 `json:"freed"`
	Aborted int   `json:"aborted"`
}

// Fault is one thing that is wrong, with whichever of its fields apply.
type Fault struct {
	Problem string `json:"problem"`
	Node    string `json:"node,omitempty"`
	Cluster uint64 `json:"cluster,omitempty"`
	// Path and Version name a file that cannot be read, if the member can list it.
	Path    string `json:"path,omitempty"`
	Version int    `json:"version,omitempty"`
}

// Check tests the placement tables against their rules, and has every node compare
// its disks and access trees with the ledger. With deep they hash every block. It
// changes nothing, and takes the nodes at their word; AuditStorage does not.
func (c *Client) Check(ctx context.Context, deep bool) (Report, error) {
	return c.check(ctx, nodeapi.Checking{Deep: deep})
}

// Scrub aborts abandoned uploads, then has every node hash every block, restore what
// is wrong and free all garbage. It returns when they have.
func (c *Client) Scrub(ctx context.Context) (Report, error) {
	aborted, err := c.AbortAbandoned(ctx)
	for more := true; more && err == nil; {
		var step record.Step
		if step, err = ask(ctx, c, record.Purge, record.None{}); step.Changed {
			err = submit(ctx, c, record.Purge, record.None{})
		}
		more = step.Changed
	}
	if err != nil {
		return Report{}, err
	}
	report, err := c.check(ctx, nodeapi.Checking{Deep: true, Mend: true})
	report.Aborted = aborted
	return report, err
}

func (c *Client) check(ctx context.Context, how nodeapi.Checking) (Report, error) {
	if _, err := c.activeMembers(ctx); err != nil {
		return Report{}, err
	}
	before, clusters, err := c.tables(ctx, true)
	if err != nil {
		return Report{}, err
	}
	findings, errs := askNodes[[]nodeapi.Finding](ctx, c, before, nodeapi.RouteCheck, how)
	r := Report{Faults: tableFaults(before, clusters)}
	bad := map[record.DiskRef][]record.ID{}
	for _, row := range before.Nodes {
		for _, f := range findings[row.ID] {
			r.add(row.ID, f)
			bad[f.DiskRef] = f.Bad
		}
		if held := row.Load.Disks + row.Load.Leaving; held > 0 && row.Load.State == record.Lost {
			r.Faults = append(r.Faults, Fault{Node: row.ID, Problem: "it is lost, and not all its disks have been rebuilt"})
		} else if held > 0 && errs[row.ID] != nil {
			r.Faults = append(r.Faults, Fault{Node: row.ID, Problem: errs[row.ID].Error()})
		}
	}
	unreadable := map[record.Part]bool{}
	for _, row := range clusters {
		answers := func(node string) bool { _, ok := findings[node]; return ok }
		if err := c.findUnreadable(ctx, row.Cluster, answers, bad, unreadable); err != nil {
			return r, err
		}
	}
	if len(unreadable) > 0 {
		err = c.nameFiles(ctx, unreadable, &r)
	}
	return r, cmp.Or(err, ctx.Err())
}

func (r *Report) add(node string, f nodeapi.Finding) {
	r.Disks, r.Shards, r.Mended, r.Freed = r.Disks+1, r.Shards+f.Shards, r.Mended+f.Mended, r.Freed+f.Freed
	if len(f.Bad) > 0 {
		f.Problems = append(f.Problems, fmt.Sprintf("%d shards are missing or corrupt", len(f.Bad)))
	}
	for _, problem := range f.Problems {
		r.Faults = append(r.Faults, Fault{Node: node, Cluster: f.Cluster, Problem: fmt.Sprintf("disk %d: %s", f.Index, problem)})
	}
}

// tableFaults checks the spread of disks. A network that is still moving them is
// not yet held to the rule for organisations.
func tableFaults(table *nodeapi.Table, clusters []record.ClusterRow) []Fault {
	faults := []Fault{}
	for _, row := range clusters {
		if nodes := row.Nodes(); len(slices.Compact(slices.Sorted(slices.Values(nodes)))) < len(nodes) {
			faults = append(faults, Fault{Cluster: row.ID, Problem: "one node holds two of its disks"})
		}
		if row.Crowded && !table.Unsettled {
			faults = append(faults, Fault{Cluster: row.ID, Problem: "one organisation holds more of its disks than it must"})
		}
	}
	return faults
}

// findUnreadable adds a cluster's segments of which too few good shards can be reached.
func (c *Client) findUnreadable(ctx context.Context, cluster record.Cluster, answers func(string) bool, bad map[record.DiskRef][]record.ID, into map[record.Part]bool) error {
	code, err := erasure.Parse(cluster.Code)
	if err != nil {
		return err
	}
	reachable := make([]bool, len(cluster.Disks))
	for i, d := range cluster.Disks {
		reachable[i] = answers(d.Node)
	}
	good := map[record.ID][]bool{}
	if _, err := code.Choose(reachable); err != nil {
		segments, err := record.Collect(func(after string) (record.Rows[record.Segment], error) {
			page, err := ask(ctx, c, record.Segments, record.SegmentsQuery{ClusterPage: record.ClusterPage{Cluster: cluster.ID, Page: record.Page{After: after}}})
			return page.Rows, err
		})
		for _, s := range segments {
			into[record.Part{Cluster: cluster.ID, Segment: s.ID}] = true
		}
		return err
	}
	for i := range cluster.Disks {
		for _, id := range bad[record.DiskRef{Cluster: cluster.ID, Index: i}] {
			if good[id] == nil {
				good[id] = slices.Clone(reachable)
			}
			good[id][i] = false
		}
	}
	for id, shards := range good {
		if _, err := code.Choose(shards); err != nil {
			into[record.Part{Cluster: cluster.ID, Segment: id}] = true
		}
	}
	return nil
}

// nameFiles reports each version that the member can list and that has an unreadable
// segment. The ledger does not say whose the others are.
func (c *Client) nameFiles(ctx context.Context, unreadable map[record.Part]bool, r *Report) error {
	for entry, err := range c.Walk(ctx, "/", true) {
		if err != nil {
			return err
		}
		err := c.at(ctx, entry.Path, accesstree.Read, func(t target) error {
			versions, err := askAllAt(ctx, c, record.Versions, t.access())
			for _, v := range versions {
				before := len(unreadable)
				if err := c.eachPart(ctx, t.Names, v, func(p record.Part) { delete(unreadable, p) }); err != nil {
					return err
				}
				if len(unreadable) < before {
					r.Faults = append(r.Faults, Fault{Path: entry.Path, Version: v.Number, Problem: errTooFewShards.Error()})
				}
			}
			return err
		})
		if len(unreadable) == 0 || err != nil && !fault.Is(err, fault.NotFound, fault.Denied) {
			return err
		}
	}
	r.Faults = append(r.Faults, Fault{Problem: fmt.Sprintf("%d segments of files that %s cannot list have too few shards; their readers' fsck names them", len(unreadable), c.self.Name)})
	return nil
}
