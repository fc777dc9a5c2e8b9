package record

import "slices"

// Node is a storage node's identity, which puts read and placement never writes.
type Node struct {
	Versioned
	ID      string      `json:"id"`
	Org     string      `json:"org"`
	Subject string      `json:"subject"`
	Address string      `json:"address,omitempty"`
	Cert    Certificate `json:"cert,omitzero"`
}

// NodeState is the ledger's view of a node.
type NodeState string

// A node is Registered until it first enrols, and Retired once drained.
const (
	Registered NodeState = "registered"
	Active     NodeState = "active"
	Lost       NodeState = "lost"
	Retired    NodeState = "retired"
)

// Load is a node's row in the placement table. A pending move counts at its
// target in Disks, Parity and Hot, and at its source in Leaving.
type Load struct {
	Versioned
	Node     string    `json:"node"`
	Org      string    `json:"org"`
	State    NodeState `json:"state"`
	Draining bool      `json:"draining,omitempty"`
	// Returning says that it is back from being lost, and A4 has yet to rule on some of its disks.
	Returning bool `json:"returning,omitempty"`
	// Full says that its file system has no room, whatever its slots. It keeps its disks and gets no more.
	Full    bool      `json:"full,omitempty"`
	Slots   int       `json:"slots"`
	Disks   int       `json:"disks"`
	Parity  int       `json:"parity"`
	Leaving int       `json:"leaving,omitempty"`
	Hot     []HotDisk `json:"hot,omitempty"` // the most recently read first
}

// HotDisk is one entry of a node's list of recently read disks.
type HotDisk struct {
	Cluster uint64 `json:"cluster"`
	Parity  bool   `json:"parity,omitempty"`
}

// IsHot reports whether the node's disk of a cluster is hot.
func (l *Load) IsHot(cluster uint64) bool {
	return slices.ContainsFunc(l.Hot, func(h HotDisk) bool { return h.Cluster == cluster })
}

// NodeRow is all that the ledger knows of a node.
type NodeRow struct {
	Node
	Load Load `json:"load"`
	// SilentTo lists the nodes that have reported it.
	SilentTo []string `json:"silent_to,omitempty"`
	// Causes holds, by reporter, the cause of each of those reports that has one.
	Causes map[string]Cause `json:"causes,omitempty"`
	// Accused says that it has at some time been reported for failing spot checks. From then
	// on any active node may fetch the shards of its clusters, to see for itself.
	Accused bool `json:"accused,omitempty"`
	// Expelled says that its organisation has been voted out.
	Expelled bool `json:"expelled,omitempty"`
}

// NodeTable is the directory of nodes.
type NodeTable struct {
	// Network tells this network from any other, so that a node never takes another's disks for garbage.
	Network  ID        `json:"network"`
	DiskSize int64     `json:"disk_size"`
	Nodes    []NodeRow `json:"nodes"`
	// Unsettled says that Rebalance has work to do or to rule out.
	Unsettled bool `json:"unsettled,omitempty"`
	// HotLimit is how many disks each node may call hot.
	HotLimit int `json:"hot_limit"`
}

// Cluster is a set of virtual disks on different nodes. Its generation rises with
// every change to its disks or moves.
type Cluster struct {
	Versioned
	ID         uint64 `json:"id"`
	Code       string `json:"code"`
	Generation uint64 `json:"generation"`
	Disks      []Disk `json:"disks"`
	Trees      int    `json:"trees,omitempty"` // principals whose home it is
	// Crowding says that it was opened without regard to the spread over organisations,
	// and has not been mended. It takes only the segments of spaces that allow that.
	Crowding bool `json:"crowding,omitempty"`
}

// Disk is one virtual disk of a cluster.
type Disk struct {
	Node string `json:"node"`
	Move *Move  `json:"move,omitempty"`
	// Since is the generation from which its holder has signed for every segment. It is 0
	// if the holder got the disk under the first release.
	Since uint64 `json:"since,omitempty"`
	// Former lists earlier holders that may still have this disk: those that were
	// lost, and those from which it could not be copied whole.
	Former []string `json:"former,omitempty"`
	// Incomplete says that its last rebuild found segments beyond repair.
	Incomplete bool `json:"incomplete,omitempty"`
}

// Move is a pending copy or rebuild of a disk. To may be the holder itself, which
// then checks its disk and fetches what it lacks.
type Move struct {
	To      string   `json:"to"`
	Since   uint64   `json:"since"`             // the generation that began it
	Stalled []string `json:"stalled,omitempty"` // organisations that asked to cancel it
}

// Planned returns the node that holds the disk once any move has finished.
func (d Disk) Planned() string {
	if d.Move != nil {
		return d.Move.To
	}
	return d.Node
}

// Fenced reports whether a move is pending, so that the cluster takes no segments.
func (c *Cluster) Fenced() bool {
	return slices.ContainsFunc(c.Disks, func(d Disk) bool { return d.Move != nil })
}

// IndexOf returns the disk that a node holds or is to receive, or -1.
func (c *Cluster) IndexOf(node string) int {
	return slices.IndexFunc(c.Disks, func(d Disk) bool { return d.Node == node || d.Planned() == node })
}

// Nodes returns the holders and then the targets of moves.
func (c *Cluster) Nodes() []string {
	nodes := make([]string, 0, len(c.Disks))
	for _, d := range c.Disks {
		nodes = append(nodes, d.Node)
	}
	for _, d := range c.Disks {
		if d.Planned() != d.Node {
			nodes = append(nodes, d.Planned())
		}
	}
	return nodes
}

// ClusterRow is a cluster with the bytes in use on each of its disks. That is the second
// highest of what its holders' organisations report, so no one of them can make it look full.
type ClusterRow struct {
	Cluster
	Used int64 `json:"used"`
	// Reported holds each organisation's last report of that.
	Reported map[string]int64 `json:"reported,omitempty"`
	// Crowded says that one organisation holds more of its disks than room requires.
	Crowded bool `json:"crowded,omitempty"`
}

// ClustersQuery asks for the clusters with the given ids, else for a page of
// Node's clusters, else for a page of all.
type ClustersQuery struct {
	Page
	Node  string   `json:"node,omitempty"`
	IDs   []uint64 `json:"ids,omitempty"`
	Judge bool     `json:"judge,omitempty"` // fill in Crowded
}

// ClusterRows answers a ClustersQuery from one snapshot.
type ClusterRows struct {
	Rows[ClusterRow]
	Opened uint64    `json:"opened"`          // the highest id so far
	State  NodeState `json:"state,omitempty"` // of the node named; Lost until A4 has ruled
}

// ClusterPage asks for a page of something that belongs to a cluster.
type ClusterPage struct {
	Page
	Cluster uint64 `json:"cluster"`
}

// SegmentsQuery asks for a page of a cluster's segments, or for those among IDs.
type SegmentsQuery struct {
	ClusterPage
	IDs []ID `json:"ids,omitempty"`
}

// SegmentRows answers a SegmentsQuery from one snapshot.
type SegmentRows struct {
	Rows[Segment]
	Generation uint64 `json:"generation"`
}
