// Package nodeapi is the protocol that storage nodes serve, and its client.
//
// Every request is a POST over mutual TLS, in which each side's key must be the one
// that the ledger records for it. Every request may be repeated. A refusal is an HTTP
// error whose body fault.Decode reads. Nothing that a node answers is believed:
// shards and trees are checked against the ledger by whoever asked for them.
package nodeapi

import (
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
)

// CallerHeader names the caller: a member, or NodeCaller and a node's id.
const (
	CallerHeader = "Decstore-Caller"
	NodeCaller   = "node:"
)

// The routes, each with its request and its answer.
const (
	RouteStore     = "/v1/store"       // Store, then the blocks of each shard → a signature
	RouteRead      = "/v1/read"        // Read → the shard's digests, then the blocks
	RouteReadShort = "/v1/read-short"  // ShortReads → see ReadShort
	RouteCopy      = "/v1/copy"        // Segments → for each, a 4-byte length and the stored shard
	RouteChallenge = "/v1/challenge"   // Challenge → a Merkle proof, then the block
	RouteSuspect   = "/v1/suspect"     // Segments
	RoutePrune     = "/v1/trees/prune" // TreeQuery → an encoded tree
	RouteSync      = "/v1/trees/sync"  // TreeQuery → an answer for accesstree.Sync
	RoutePing      = "/v1/ping"        // Probe, or nothing → Pulse
	RouteStatus    = "/v1/status"      // StatusQuery → Status
	RouteCheck     = "/v1/check"       // Checking → []Finding
)

// Store asks a node to keep shards durably and to sign record.Acknowledgement for
// them. It travels as a 4-byte length and JSON, ahead of the blocks.
type Store struct {
	record.DiskRef
	Generation uint64  `json:"generation"`
	Shards     []Shard `json:"shards"`
}

// Shard describes one shard of a Store. The node derives its id from the caller and Nonce.
type Shard struct {
	Nonce record.ID   `json:"nonce"`
	Size  int         `json:"size"` // of the segment
	Root  record.Hash `json:"root"`
}

// ShardRef names a stored shard and gives its layout.
type ShardRef struct {
	record.DiskRef
	Segment record.ID `json:"segment"`
	Code    string    `json:"code"`
	Size    int       `json:"size"` // of the segment
}

// Read asks for Count blocks from First on. The shard must be of the given part of
// the given version of the file that the claim covers.
type Read struct {
	ShardRef
	First   int              `json:"first"`
	Count   int              `json:"count"`
	Path    string           `json:"path"`
	Version int              `json:"version"`
	Part    int              `json:"part"`
	Claim   accesstree.Claim `json:"claim"`
}

// Challenge asks, for an auditor, for one block with its proof.
type Challenge struct {
	ShardRef
	Block int `json:"block"`
}

// Segments names shards of one disk.
type Segments struct {
	record.DiskRef
	IDs []record.ID `json:"ids"`
}

// TreeQuery asks about a principal's tree as it is at Root.
type TreeQuery struct {
	Principal string      `json:"principal"`
	Home      uint64      `json:"home"`
	Root      record.Hash `json:"root"`
	Paths     []string    `json:"paths,omitempty"`
	Prefixes  []string    `json:"prefixes,omitempty"`
	Sync      []byte      `json:"sync,omitempty"`
}

// Pulse answers a probe.
type Pulse struct {
	Height uint64 `json:"height"`
	// Progress grows while the node works on moves and repairs.
	Progress int64 `json:"progress"`
	// Unfit is set by a node that knows that it cannot do its job.
	Unfit record.Cause `json:"unfit,omitempty"`
	// CannotCall tells the node that asks that its latest probe from this one failed.
	CannotCall bool `json:"cannot_call,omitempty"`
	// Instance tells this process from another copy of the node.
	Instance record.ID `json:"instance,omitzero"`
}

// Probe is what a node sends to its own address.
type Probe struct {
	Instance record.ID `json:"instance"`
}

// StatusQuery may limit a Status to the disks of one cluster. The first release ignores it.
type StatusQuery struct {
	Cluster uint64 `json:"cluster,omitempty"`
}

// Status is a node's account of itself.
type Status struct {
	Pulse
	Disks []DiskStatus `json:"disks"`
	// Fetched counts the shard bytes taken from other nodes since the node started.
	Fetched int64 `json:"fetched"`
	// Problem says why the node serves no reads, if it does not.
	Problem string `json:"problem,omitempty"`
	Metrics string `json:"metrics,omitempty"`
	// Troubles is all that is wrong with the node.
	Troubles []Trouble `json:"troubles,omitempty"`
	// Uncallable lists the nodes that have lately called this one, and that it cannot call.
	Uncallable []string `json:"uncallable,omitempty"`

	// The first release's nodes tell none of the next three.

	// LostAfter is how long another node must be silent before this one reports it.
	LostAfter time.Duration `json:"lost_after_ns,omitempty"`
	// Machine is opaque, and the same for the nodes on one machine.
	Machine string `json:"machine,omitempty"`
	// Codes are the families of erasure code that it knows.
	Codes []string `json:"codes,omitempty"`
}

// DefaultLostAfter is a node's LostAfter unless its operator has chosen another.
const DefaultLostAfter = 10 * time.Minute

// DiskStatus is a node's account of one disk.
type DiskStatus struct {
	record.DiskRef
	Used int64 `json:"used"`
	// Checked says that the disk has been compared with the ledger since the node
	// started, and Missing how many shards it was then unable to restore.
	Checked bool `json:"checked"`
	Missing int  `json:"missing,omitempty"`
	// Aside says that the disk is no longer the node's, and is kept until its cluster is whole without it.
	Aside bool `json:"aside,omitempty"`
}

// Checking asks a node to compare all its disks with the ledger.
type Checking struct {
	Deep bool `json:"deep,omitempty"` // hash every block
	// Mend repairs what is found and frees garbage; the answer is what remains wrong.
	Mend bool `json:"mend,omitempty"`
}

// Finding is what a check found on one disk.
type Finding struct {
	record.DiskRef
	Shards   int         `json:"shards"`
	Bad      []record.ID `json:"bad,omitempty"` // missing or corrupt
	Problems []string    `json:"problems,omitempty"`
	// Unsound counts the shards that no node can restore, since their writers recorded
	// shards that do not belong together.
	Unsound int   `json:"unsound,omitempty"`
	Mended  int   `json:"mended,omitempty"`
	Freed   int64 `json:"freed,omitempty"`
}
