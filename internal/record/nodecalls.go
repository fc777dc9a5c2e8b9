package record

// Registration is an admin's word that a certificate subject runs a node. The
// first one fixes the network's disk size.
type Registration struct {
	Node     string `json:"node"`
	Subject  string `json:"subject"`
	Capacity int64  `json:"capacity"`
	DiskSize int64  `json:"disk_size,omitempty"`
}

// NodeEnrolment records a node's certificate and address.
type NodeEnrolment struct {
	Node    string `json:"node"`
	Address string `json:"address"`
}

// Resizing changes a node's capacity.
type Resizing struct {
	Node     string `json:"node"`
	Capacity int64  `json:"capacity"`
}

// Cause is why one node reports another.
type Cause string

// The causes.
const (
	CauseSilent     Cause = "silent"     // it cannot be reached
	CauseBehind     Cause = "behind"     // it does not follow the ledger
	CauseUnwritable Cause = "unwritable" // it cannot store
	CauseStuck      Cause = "stuck"      // a move to it, or its return, makes no progress
	CauseSpotCheck  Cause = "spot-check" // it lacks shards that it should hold
)

// Known reports whether c is one of the causes.
func (c Cause) Known() bool {
	return c == CauseSilent || c == CauseBehind || c == CauseUnwritable || c == CauseStuck || c == CauseSpotCheck
}

// Silence is Node's report that Subject does not do its job, or its withdrawal.
type Silence struct {
	Node    string `json:"node"`
	Subject string `json:"subject"`
	Silent  bool   `json:"silent"`
	// A report with a Cause stands until it is withdrawn, also after Subject is lost,
	// and keeps Subject from returning. One without ends with the loss.
	Cause Cause `json:"cause,omitempty"`
}

// RoomReport is a node's word that its file system is full, or has room again.
type RoomReport struct {
	Node string `json:"node"`
	Full bool   `json:"full"`
}

// Completeness is a holder's word that its disk lacks shards that it could not
// restore, or no longer does.
type Completeness struct {
	Node       string `json:"node"`
	Cluster    uint64 `json:"cluster"`
	Incomplete bool   `json:"incomplete,omitempty"`
}

// DiskRef names a virtual disk.
type DiskRef struct {
	Cluster uint64 `json:"cluster"`
	Index   int    `json:"index"`
}

// Return is a lost node's list of the disks that it still has. It may delete
// none until the page that has Last set.
type Return struct {
	Node  string    `json:"node"`
	Disks []DiskRef `json:"disks"`
	Last  bool      `json:"last"`
}

// Placing asks A2 for a cluster with Need bytes free on each disk.
type Placing struct {
	Code  string   `json:"code"`
	Need  int64    `json:"need"`
	Avoid []string `json:"avoid,omitempty"` // nodes
	Skip  []uint64 `json:"skip,omitempty"`  // clusters
	// Space is the space that the segment is for. It decides whether crowding is allowed.
	Space ID `json:"space,omitzero"`
}

// UseReport tells how many bytes a holder's disk of a cluster has in use.
type UseReport struct {
	Node    string `json:"node"`
	Cluster uint64 `json:"cluster"`
	Used    int64  `json:"used"`
}

// NodeClusters is a node's request about some of its clusters.
type NodeClusters struct {
	Node     string   `json:"node"`
	Clusters []uint64 `json:"clusters"`
}

// Balancing asks for the next bounded step of A3 and A1.
type Balancing struct {
	Node  string   `json:"node"`
	Avoid []string `json:"avoid,omitempty"` // nodes that the caller cannot reach
	From  uint64   `json:"from,omitempty"`  // the cluster id at which scans start and wrap around
}

// Step says whether a call of Rebalance or Purge changes anything.
type Step struct {
	Changed bool `json:"changed"`
}

// MoveRef names a pending move.
type MoveRef struct {
	DiskRef
	Node       string `json:"node"` // the caller
	Since      uint64 `json:"since"`
	Incomplete bool   `json:"incomplete,omitempty"`
}
