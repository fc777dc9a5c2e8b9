package gateway

import (
	"context"

	"github.com/decstore/decstore/gateway/internal/inspect"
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
	// FatalOrgs names the organisations whose loss now would lose data.
	FatalOrgs []string `json:"fatal_orgs"`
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

// Reliability is the outlook for the next year, for the weakest code in use. It counts the
// wait before a rebuild, and falls while a node is down or a cluster is degraded.
type Reliability struct {
	// Recoveries is how many lost nodes in a row there is room to rebuild.
	Recoveries int `json:"recoveries"`
	// Yearly is the chance that no data is lost, and Percent that as text, with
	// enough digits to tell it from 100%.
	Yearly  float64 `json:"yearly"`
	Percent string  `json:"percent"`
	// Assumptions says what the figure rests on.
	Assumptions string `json:"assumptions"`
	// Withheld says why there is no figure, if nodes share a machine. Yearly is then 0,
	// and Percent "unknown".
	Withheld string `json:"withheld,omitempty"`
}

// Status asks the ledger and every node how things stand.
func (c *Client) Status(ctx context.Context) (Status, error) {
	s, err := c.checker.Status(ctx)
	if err != nil {
		return Status{}, err
	}
	return Status{
		Healthy: s.Healthy, Problems: s.Problems, Warnings: s.Warnings,
		Ledger: LedgerStatus(s.Ledger), DiskSize: s.DiskSize, Imbalance: s.Imbalance,
		Survivable: s.Survivable, FatalOrgs: s.FatalOrgs, Reliability: (*Reliability)(s.Reliability),
		Nodes:    each(s.Nodes, func(n inspect.NodeStatus) NodeStatus { return NodeStatus(n) }),
		Clusters: each(s.Clusters, clusterStatusOf),
	}, nil
}

func clusterStatusOf(c inspect.ClusterStatus) ClusterStatus {
	disks := each(c.Disks, func(d inspect.DiskStatus) DiskStatus { return DiskStatus(d) })
	return ClusterStatus{ID: c.ID, Code: c.Code, Generation: c.Generation, Trees: c.Trees, Disks: disks}
}
