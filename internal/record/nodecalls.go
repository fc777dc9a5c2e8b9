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

// Silence is Node's report that it cannot reach Subject, or its withdrawal.
type Silence struct {
	Node    string `json:"node"`
	Subject string `json:"subject"`
	Silent  bool   `json:"silent"`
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
