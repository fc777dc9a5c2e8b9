package inspect

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// Files is the files that the member can list. See catalog.Catalog.
type Files interface {
	Walk(ctx context.Context, path string, recursive bool) iter.Seq2[catalog.Entry, error]
	Versions(ctx context.Context, path string) ([]string, []record.Version, error)
	EachPart(ctx context.Context, names []string, v record.Version, visit func(record.Part)) error
}

// Checker compares the nodes with the ledger. It takes them at their word.
type Checker struct {
	Network
	Files Files
	// Purger commits what a scrub clears from the ledger.
	Purger ledger.Submitter
}

// Report is the outcome of Check or Scrub.
type Report struct {
	Disks     int
	Shards    int
	Faults    []Fault
	FatalOrgs []string
	Mended    int
	Freed     int64
}

// Check has every node compare its disks with the ledger, and with deep hash every block.
func (c *Checker) Check(ctx context.Context, deep bool) (Report, error) {
	return c.check(ctx, nodeapi.Checking{Deep: deep})
}

// Scrub has the ledger forget what has been removed, and every node hash every block,
// restore what is wrong and free all garbage.
func (c *Checker) Scrub(ctx context.Context) (Report, error) {
	for {
		step, err := call.Ask(ctx, c.Ledger, record.Purge, record.None{})
		if err != nil {
			return Report{}, err
		}
		if !step.Changed {
			return c.check(ctx, nodeapi.Checking{Deep: true, Mend: true})
		}
		if err := call.Submit(ctx, c.Purger, record.Purge, record.None{}); err != nil {
			return Report{}, err
		}
	}
}

func (c *Checker) check(ctx context.Context, how nodeapi.Checking) (Report, error) {
	c.Ledger.RaiseFloor(ctx)
	if _, err := access.ActiveMember(ctx, c.Ledger, c.Member); err != nil {
		return Report{}, err
	}
	p, err := c.readPlacement(ctx, true)
	if err != nil {
		return Report{}, err
	}
	findings, errs := askActive(p, func(node string) ([]nodeapi.Finding, error) {
		// A check may take hours, so see first that the node is alive.
		if _, err := probe[nodeapi.Pulse](ctx, c.Nodes, node, nodeapi.RoutePing); err != nil {
			return nil, err
		}
		return askNode[[]nodeapi.Finding](ctx, c.Nodes, node, nodeapi.RouteCheck, how)
	})
	report := Report{Faults: spreadFaults(p)}
	for _, row := range p.Nodes {
		report.addNode(row, findings[row.ID], errs[row.ID])
	}
	found := newDamage(findings)
	report.FatalOrgs = found.fatalOrgs(p)
	unreadable, err := c.unreadableParts(ctx, p, found)
	if err != nil {
		return report, err
	}
	files, err := c.nameFiles(ctx, unreadable)
	report.Faults = append(report.Faults, files...)
	return report, cmp.Or(err, ctx.Err())
}

func (r *Report) addNode(row record.NodeRow, findings []nodeapi.Finding, silence error) {
	for _, f := range findings {
		r.Disks++
		r.Shards += f.Shards
		r.Mended += f.Mended
		r.Freed += f.Freed
		if len(f.Bad) > 0 {
			f.Problems = append(f.Problems, fmt.Sprintf("%d shards are missing or corrupt", len(f.Bad)))
		}
		for _, problem := range f.Problems {
			r.Faults = append(r.Faults, Fault{Node: row.ID, Cluster: f.Cluster, Problem: fmt.Sprintf("disk %d: %s", f.Index, problem)})
		}
	}
	switch {
	case row.Load.Disks+row.Load.Leaving == 0:
	case row.Load.State == record.Lost:
		r.Faults = append(r.Faults, Fault{Node: row.ID, Problem: "it is lost, and not all its disks have been rebuilt"})
	case silence != nil:
		r.Faults = append(r.Faults, Fault{Node: row.ID, Problem: silence.Error()})
	}
}

// spreadFaults checks the spread of disks. A network that is still moving them is
// not yet held to the rule for organisations.
func spreadFaults(p placement) []Fault {
	var faults []Fault
	for _, row := range p.clusters {
		nodes := row.Nodes()
		distinct := slices.Compact(slices.Sorted(slices.Values(nodes)))
		if len(distinct) < len(nodes) {
			faults = append(faults, Fault{Cluster: row.ID, Problem: "one node holds two of its disks"})
		}
		if row.Crowded && !p.Unsettled {
			faults = append(faults, Fault{Cluster: row.ID, Problem: "one organisation holds more of its disks than it must"})
		}
	}
	return faults
}
