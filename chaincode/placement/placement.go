// Package placement decides which node holds which virtual disk: [Balance] (A1),
// [Open] (A2), [Recover] (A3) and [Readmit] (A4).
//
// Every peer must reach the same answer, so the functions use no clock,
// randomness, floating point or map order. They do not modify their arguments,
// and the order of the nodes does not change a decision.
//
// Two rules come before balance. No node holds two disks of one cluster. And
// the organisation rule: no organisation holds more disks of a cluster than its
// code can lose, or, where too few organisations have room for that, the disks
// are spread over them as evenly as possible. [Guard] has the last word on every
// change, and [BestSpread] on every new cluster.
package placement

// MaxSlots is the greatest capacity that counts. A node that claims more is
// treated as having this many slots, so that no claim overflows the arithmetic.
const MaxSlots = 1 << 30

// Node is a row of the node table. Its counts are as planned: a pending move
// already counts at its target, and no longer at its source.
type Node struct {
	ID, Org string
	// Slots is the capacity in disks. The fair share is proportional to it.
	Slots int
	// Disks counts all disks, Hot the hot ones, and Parity the cold ones: those
	// that hold parity and are not hot.
	Disks, Hot, Parity int
	// Leaving counts the disks that pending moves will take away. They occupy
	// slots until then.
	Leaving int
	// A Draining or Lost node has no share and takes nothing. Balance empties the
	// first kind, Recover the second.
	Draining, Lost bool
	// Quiet marks a node that the caller cannot reach now. It is never a target,
	// but it keeps its share, and its room still counts for the organisation rule.
	Quiet bool
	// Full marks a node with no real room. It keeps its disks and its share, and takes nothing.
	Full bool
}

// Shape describes a code. Disk i holds parity when i >= Data, and any Tolerance
// of the Total disks can be lost.
type Shape struct{ Data, Total, Tolerance int }

// Cluster is a virtual cluster, with its disks by index.
type Cluster struct {
	ID    uint64
	Shape Shape
	Disks []Disk
	// Busy is set while a move is pending. Balance leaves such a cluster alone.
	Busy bool
}

// Disk is a virtual disk.
type Disk struct {
	// Node is the holder, as planned.
	Node string
	// From is set while a move is pending: the node that still holds the disk.
	// It gets no disk of this cluster.
	From string
	Hot  bool
	// Incomplete says that the holder is not known to have every shard.
	Incomplete bool
}

// Move gives disk Index of a cluster to the node To.
type Move struct {
	Cluster uint64
	Index   int
	To      string
}

// kind sorts disks by how often they are read.
type kind int

const (
	hot kind = iota
	cold
	normal
	kinds
)

func (c Cluster) kind(index int) kind {
	switch {
	case c.Disks[index].Hot:
		return hot
	case index >= c.Shape.Data:
		return cold
	}
	return normal
}

// limit is how many disks of a cluster one organisation may hold.
func (s Shape) limit() int { return max(1, s.Tolerance) }

// excess is how far an organisation with this many disks of a cluster is over
// the limit. Always choosing the least excess keeps the limit where that is
// possible, and spreads the disks evenly where it is not.
func (s Shape) excess(disks int) int { return max(0, disks-s.limit()) }

func (n Node) active() bool { return !n.Draining && !n.Lost }

func (n Node) free() int {
	if n.Full {
		return 0
	}
	return bounded(n.Slots) - bounded(n.Disks) - bounded(n.Leaving)
}

func bounded(count int) int { return min(max(count, 0), MaxSlots) }
