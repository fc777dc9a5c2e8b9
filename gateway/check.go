package gateway

import (
	"context"

	"github.com/decstore/decstore/gateway/internal/inspect"
)

// Report is the outcome of Check or Scrub.
type Report struct {
	Disks  int `json:"disks"`
	Shards int `json:"shards"`
	// Faults is empty if all is well. After a Scrub it holds what could not be mended.
	Faults []Fault `json:"faults"`
	// FatalOrgs names the organisations whose loss now would lose data. That alone is no
	// fault, since there may be too few organisations for a code, or a space may allow it.
	FatalOrgs []string `json:"fatal_orgs"`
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

func faultOf(f inspect.Fault) Fault { return Fault(f) }

func reportOf(r inspect.Report) Report {
	return Report{Disks: r.Disks, Shards: r.Shards, Faults: each(r.Faults, faultOf), FatalOrgs: r.FatalOrgs, Mended: r.Mended, Freed: r.Freed}
}

// Check tests the placement tables against their rules, and has every node compare
// its disks and access trees with the ledger. With deep they hash every block. It
// changes nothing, and takes the nodes at their word; AuditStorage does not.
func (c *Client) Check(ctx context.Context, deep bool) (Report, error) {
	found, err := c.checker.Check(ctx, deep)
	return reportOf(found), err
}

// Scrub aborts abandoned uploads, then has every node hash every block, restore what
// is wrong and free all garbage. It returns when they have.
func (c *Client) Scrub(ctx context.Context) (Report, error) {
	aborted, err := c.AbortAbandoned(ctx)
	if err != nil {
		return Report{}, err
	}
	found, err := c.checker.Scrub(ctx)
	report := reportOf(found)
	report.Aborted = aborted
	return report, err
}
