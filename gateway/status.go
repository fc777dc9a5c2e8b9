package gateway

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

const (
	statusTimeout = 2 * time.Second
	expiryWarning = 30 * 24 * time.Hour
)

// Status is the state of the whole network.
type Status struct {
	// Healthy says that every disk is complete on a node that answers, and that no
	// move is pending. Otherwise Problems says why not.
	Healthy  bool         `json:"healthy"`
	Problems []string     `json:"problems"`
	Warnings []string     `json:"warnings"`
	Ledger   LedgerStatus `json:"ledger"`
	DiskSize int64        `json:"disk_size"`
	// Imbalance is the sum over nodes of the bytes by which each is off its fair share.
	Imbalance int64 `json:"imbalance"`
	// Survivable is how many more nodes, whichever they are, can fail now with no
	// data lost. It is negative while some data cannot be read.
	Survivable int `json:"survivable"`
	// Reliability is absent if there are too few nodes for the codes in use.
	Reliability *Reliability    `json:"reliability,omitempty"`
	Nodes       []NodeStatus    `json:"nodes"`
	Clusters    []ClusterStatus `json:"clusters"`
}

// LedgerStatus describes the ledger.
type LedgerStatus struct {
	Kind   string `json:"kind"`
	Height uint64 `json:"height"`
}

// NodeStatus describes a storage node.
type NodeStatus struct {
	ID  string `json:"id"`
	Org string `json:"org"`
	// State is up, down, lost, draining or retired.
	State   string `json:"state"`
	Address string `json:"address"`
	Slots   int    `json:"slots"`
	// Disks counts those that it holds now, and Share is its fair number.
	Disks int     `json:"disks"`
	Share float64 `json:"share"`
	// Used is the bytes of shards on it. Fetched is those that it has taken from
	// other nodes, for moves and repairs, since it started.
	Used    int64 `json:"used"`
	Fetched int64 `json:"fetched"`
	// Metrics is the base URL of its /metrics and /healthz, if it serves them.
	Metrics string `json:"metrics,omitempty"`
}

// ClusterStatus describes a virtual cluster.
type ClusterStatus struct {
	ID         uint64       `json:"id"`
	Code       string       `json:"code"`
	Generation uint64       `json:"generation"`
	Trees      int          `json:"trees"` // access trees at home on it
	Disks      []DiskStatus `json:"disks"`
}

// DiskStatus describes a virtual disk.
type DiskStatus struct {
	Index  int    `json:"index"`
	Node   string `json:"node"`
	Parity bool   `json:"parity"`
	Hot    bool   `json:"hot"`
	Used   int64  `json:"used"`
	// Complete says that its node answers and has every shard that the ledger names.
	Complete bool `json:"complete"`
	// MovingTo is the node that is copying, rebuilding or checking it.
	MovingTo string `json:"moving_to,omitempty"`
}

// tables reads the placement tables. The nodes come last, so that every holder is among them.
func (c *Client) tables(ctx context.Context, judge bool) (*nodeapi.Table, []record.ClusterRow, error) {
	clusters, err := record.Collect(func(after string) (record.Rows[record.ClusterRow], error) {
		page, err := ask(ctx, c, record.Clusters, record.ClustersQuery{Page: record.Page{After: after}, Judge: judge})
		return page.Rows, err
	})
	if err != nil {
		return nil, nil, err
	}
	table, err := c.nodes.Read(ctx, 0)
	return table, clusters, err
}

// askNodes sends a request to every node in service, and returns the answers of
// those that gave one and the errors of the rest.
func askNodes[T any](ctx context.Context, c *Client, table *nodeapi.Table, route string, request any) (map[string]T, map[string]error) {
	answers, errs := map[string]T{}, map[string]error{}
	var mu sync.Mutex
	var group errgroup.Group
	group.SetLimit(64)
	for _, row := range table.Nodes {
		if row.Load.State != record.Active {
			continue
		}
		group.Go(func() error {
			probing, cancel := context.WithTimeout(ctx, statusTimeout)
			defer cancel()
			asking, err := probing, error(nil)
			if route != nodeapi.RouteStatus { // it may take hours, so see first that the node is alive
				asking = ctx
				_, err = c.nodes.Bytes(probing, row.ID, nodeapi.RoutePing, nil)
			}
			var answer T
			if err == nil {
				answer, err = nodeapi.Call[T](asking, c.nodes, row.ID, route, request)
			}
			mu.Lock()
			defer mu.Unlock()
			if err != nil {
				errs[row.ID] = err
			} else {
				answers[row.ID] = answer
			}
			return nil
		})
	}
	_ = group.Wait()
	return answers, errs
}

// activeMembers lists the members, and refuses a caller whom the nodes would not answer.
func (c *Client) activeMembers(ctx context.Context) ([]Member, error) {
	members, err := c.Members(ctx)
	if slices.ContainsFunc(members, func(m Member) bool { return m.Name == c.self.Name && m.Revoked }) {
		return nil, fault.New(fault.Denied, "%s has been revoked", c.self.Name)
	}
	return slices.DeleteFunc(members, func(m Member) bool { return m.Revoked }), err
}

// Status asks the ledger and every node how things stand.
func (c *Client) Status(ctx context.Context) (Status, error) {
	members, err := c.activeMembers(ctx)
	if err != nil {
		return Status{}, err
	}
	table, clusters, err := c.tables(ctx, false)
	if err != nil {
		return Status{}, err
	}
	conn, _ := c.dir.Connection()
	s := Status{Problems: []string{}, Warnings: []string{}, Ledger: LedgerStatus{Kind: conn.Kind}, DiskSize: table.DiskSize}
	reports, _ := askNodes[nodeapi.Status](ctx, c, table, nodeapi.RouteStatus, nil)
	weakest := s.addClusters(table, clusters, reports)
	s.addNodes(table, reports)
	s.Reliability = liveReliability(table, weakest)
	if len(s.Problems) == 0 && table.Unsettled {
		s.Problems = append(s.Problems, unsettled(table))
	}
	s.Healthy = len(s.Problems) == 0
	for _, m := range members {
		s.warnExpiry(m.Name, m.Expires)
	}
	s.Ledger.Height, err = c.ledger.Height(ctx)
	return s, err
}

func unsettled(table *nodeapi.Table) string {
	for _, row := range table.Nodes {
		if l := row.Load; l.Disks > l.Slots || l.Draining && l.Disks > 0 {
			return fmt.Sprintf("disks of %s are waiting for a node that may take them", row.ID)
		}
	}
	return "the disks are being balanced"
}

func (s *Status) warnExpiry(name string, expires time.Time) {
	if left := time.Until(expires); left < 0 {
		s.Warnings = append(s.Warnings, fmt.Sprintf("the certificate of %s expired on %s", name, expires.Format(time.DateOnly)))
	} else if left < expiryWarning {
		s.Warnings = append(s.Warnings, fmt.Sprintf("the certificate of %s expires on %s; renew it", name, expires.Format(time.DateOnly)))
	}
}

// protection is the widest and the weakest that the codes in use are.
type protection struct{ shards, tolerance int }

func (s *Status) addClusters(table *nodeapi.Table, clusters []record.ClusterRow, reports map[string]nodeapi.Status) protection {
	type place struct {
		node string
		record.DiskRef
	}
	reported := map[place]nodeapi.DiskStatus{}
	for node, report := range reports {
		for _, d := range report.Disks {
			reported[place{node, d.DiskRef}] = d
		}
	}
	var weakest protection
	var margins []int
	moving, incomplete := 0, map[string]int{}
	s.Clusters = []ClusterStatus{}
	for _, row := range clusters {
		code, err := erasure.Parse(row.Code)
		if err != nil {
			continue
		}
		cluster := ClusterStatus{ID: row.ID, Code: row.Code, Generation: row.Generation, Trees: row.Trees}
		margin, holdsData := code.Tolerance(), row.Used > 0
		for i, d := range row.Disks {
			r := reported[place{d.Node, record.DiskRef{Cluster: row.ID, Index: i}}]
			disk := DiskStatus{
				Index: i, Node: d.Node, Parity: i >= code.Data(), Hot: table.Node(d.Planned()).Load.IsHot(row.ID),
				Used: r.Used, Complete: r.Checked && r.Missing == 0,
			}
			if d.Move != nil {
				disk.MovingTo = d.Move.To
				moving++
			}
			if holdsData = holdsData || r.Used > 0; !disk.Complete {
				margin--
				incomplete[d.Node]++
			}
			cluster.Disks = append(cluster.Disks, disk)
		}
		if s.Clusters = append(s.Clusters, cluster); holdsData || margin < code.Tolerance() {
			margins = append(margins, margin)
			weakest = protection{max(weakest.shards, code.Total()), min(cmp.Or(weakest.tolerance, code.Tolerance()), code.Tolerance())}
		}
	}
	if len(margins) == 0 {
		code, _ := erasure.Parse(erasure.Default)
		weakest, margins = protection{code.Total(), code.Tolerance()}, []int{code.Tolerance()}
	}
	s.Survivable = slices.Min(margins)
	s.addProblems(table, reports, incomplete, moving)
	return weakest
}

func (s *Status) addProblems(table *nodeapi.Table, reports map[string]nodeapi.Status, incomplete map[string]int, moving int) {
	for _, row := range table.Nodes {
		report, answers := reports[row.ID]
		problem := ""
		switch n := incomplete[row.ID]; {
		case report.Problem != "":
			problem = "serves no reads: " + report.Problem
		case n == 0:
			continue
		case row.Load.State == record.Lost && row.Load.Disks > 0:
			problem = fmt.Sprintf("is lost, and %d of its disks are waiting for a node that may take them", row.Load.Disks)
		case row.Load.State == record.Lost:
			problem = fmt.Sprintf("is lost, and %d of its disks are still to be rebuilt", n)
		case !answers:
			problem = fmt.Sprintf("does not answer, and holds %d disks", n)
		default:
			problem = fmt.Sprintf("has %d disks that are incomplete or not yet checked", n)
		}
		s.Problems = append(s.Problems, row.ID+" "+problem)
	}
	if moving > 0 {
		s.Problems = append(s.Problems, fmt.Sprintf("%d disks are moving", moving))
	}
	if s.Survivable < 0 {
		s.Problems = append(s.Problems, "some data cannot be read now; `decstore fsck` names the files")
	}
}
