package inspect

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

const expiryWarning = 30 * 24 * time.Hour

// Status is the state of the whole network. The fields of this and the following types
// are described where package gateway publishes them.
type Status struct {
	Healthy     bool
	Problems    []string
	Warnings    []string
	Ledger      LedgerStatus
	DiskSize    int64
	Imbalance   int64
	Survivable  int
	FatalOrgs   []string
	Reliability *Reliability
	Nodes       []NodeStatus
	Clusters    []ClusterStatus
}

// LedgerStatus describes the ledger.
type LedgerStatus struct {
	Kind   string
	Height uint64
}

// survey is what the ledger and the nodes say at one time. All that is made of it is pure.
type survey struct {
	placement
	members  []record.Member
	reports  map[string]nodeapi.Status // of the nodes that answered
	failures map[string]error          // of the others that were asked
}

// Status asks the ledger and every node how things stand.
func (c *Checker) Status(ctx context.Context) (Status, error) {
	// The nodes would not answer a revoked member, and would all seem to be down.
	if _, err := access.ActiveMember(ctx, c.Ledger, c.Member); err != nil {
		return Status{}, err
	}
	members, err := call.All(ctx, c.Ledger, record.Members)
	if err != nil {
		return Status{}, err
	}
	p, err := c.readPlacement(ctx, false)
	if err != nil {
		return Status{}, err
	}
	reports, failures := askActive(p, func(node string) (nodeapi.Status, error) {
		return probe[nodeapi.Status](ctx, c.Nodes, node, nodeapi.RouteStatus)
	})
	status := survey{placement: p, members: members, reports: reports, failures: failures}.status()
	status.addLedgerTroubles(c.Ledger.Troubles(ctx))
	status.Ledger.Kind = c.Kind
	status.Ledger.Height, err = c.Ledger.Height(ctx)
	return status, err
}

// addLedgerTroubles only warns of another organisation's peer, which may have left the channel.
func (s *Status) addLedgerTroubles(troubles []ledger.Trouble) {
	for _, trouble := range troubles {
		if trouble.Own {
			s.Problems = slices.Insert(s.Problems, 0, trouble.Text)
			s.Healthy = false
		} else {
			s.Warnings = append(s.Warnings, trouble.Text)
		}
	}
}

func (s survey) status() Status {
	clusters := s.clusterStatuses()
	status := Status{
		DiskSize:    s.DiskSize,
		Survivable:  survivable(clusters),
		Reliability: s.reliability(clusters),
		Nodes:       s.nodeStatuses(),
		Warnings:    s.expiries(),
	}
	for _, cluster := range clusters {
		status.Clusters = append(status.Clusters, cluster.ClusterStatus)
	}
	status.FatalOrgs = s.fatalOrgs(clusters)
	status.Warnings = append(status.Warnings, fatalWarnings(status.FatalOrgs)...)
	status.Warnings = append(status.Warnings, s.accusations(false)...)
	status.Imbalance = imbalance(status.Nodes, s.DiskSize)
	troubles, warnings := s.troubles()
	status.Warnings = append(status.Warnings, warnings...)
	status.Problems = slices.Insert(s.problems(status), 0, troubles...)
	status.Healthy = len(status.Problems) == 0
	return status
}

func (s survey) problems(status Status) []string {
	moving := 0
	incomplete := map[string]int{}
	for _, cluster := range status.Clusters {
		for _, disk := range cluster.Disks {
			if disk.MovingTo != "" {
				moving++
			}
			if !disk.Complete {
				incomplete[disk.Node]++
			}
		}
	}
	problems := []string{}
	for _, row := range s.Nodes {
		if problem := s.nodeProblem(row, incomplete[row.ID]); problem != "" {
			problems = append(problems, row.ID+" "+problem)
		}
	}
	problems = append(problems, s.accusations(true)...)
	problems = append(problems, s.roomProblems()...)
	if moving > 0 {
		problems = append(problems, fmt.Sprintf("%d disks are moving", moving))
	}
	if status.Survivable < 0 {
		problems = append(problems, "some data cannot be read now; `decstore fsck` names the files")
	}
	if len(problems) == 0 && s.Unsettled {
		problems = append(problems, s.whyUnsettled())
	}
	return problems
}

func (s survey) nodeProblem(row record.NodeRow, incomplete int) string {
	report, answers := s.reports[row.ID]
	lost := row.Load.State == record.Lost
	switch {
	case report.Problem != "" && len(report.Troubles) == 0: // a node of the first release
		return "serves no reads: " + printable(report.Problem)
	case incomplete == 0:
		return ""
	case row.Expelled:
		return fmt.Sprintf("is expelled with %s, and %d of its disks are still to be rebuilt", row.Org, incomplete)
	case lost && row.Load.Disks > 0:
		return fmt.Sprintf("is lost, and %d of its disks are waiting for a node that may take them", row.Load.Disks)
	case lost:
		return fmt.Sprintf("is lost, and %d of its disks are still to be rebuilt", incomplete)
	case !answers:
		return fmt.Sprintf("does not answer, and holds %d disks", incomplete)
	}
	return fmt.Sprintf("has %d disks that are incomplete or not yet checked", incomplete)
}

func (s survey) whyUnsettled() string {
	for _, row := range s.Nodes {
		overfull := row.Load.Disks > row.Load.Slots
		undrained := row.Load.Draining && row.Load.Disks > 0
		if overfull || undrained {
			return fmt.Sprintf("disks of %s are waiting for a node that may take them", row.ID)
		}
	}
	return "the disks are being balanced"
}

// expiries warns of the certificates in use that have expired or soon will.
func (s survey) expiries() []string {
	warnings := []string{}
	check := func(name string, expires time.Time) {
		date := expires.Format(time.DateOnly)
		switch left := time.Until(expires); {
		case left < 0:
			warnings = append(warnings, fmt.Sprintf("the certificate of %s expired on %s", name, date))
		case left < expiryWarning:
			warnings = append(warnings, fmt.Sprintf("the certificate of %s expires on %s; renew it", name, date))
		}
	}
	for _, row := range s.Nodes {
		if row.Address != "" && row.Load.State != record.Retired {
			check(row.ID, row.Cert.Expires)
		}
	}
	for _, member := range s.members {
		if !member.Revoked {
			check(record.ReadableName(member.Name), member.Cert.Expires)
		}
	}
	return warnings
}
