package judge

import "time"

const (
	// StallAfter is how long the target of a move may be silent, or admit to no progress.
	StallAfter = time.Minute
	// HoldBack is how long a target waits for a source that does not answer. It then
	// confirms what it has, so that no source can make it look stuck.
	HoldBack = StallAfter / 2
	// MinRate is the least, in bytes a second, that a source must give and a target must fetch.
	MinRate = 1 << 20
	// Workers is how many disks a node fills at once.
	Workers = 3
)

// Allowance returns the time in which a node that works finishes at least one move,
// given the disk size and the number of shards that a rebuild reads.
func Allowance(diskSize int64, sources int) time.Duration {
	seconds := Workers * diskSize * int64(sources) / MinRate
	return 2*StallAfter + time.Duration(seconds)*time.Second
}

// Move is what a holder of a cluster has seen of a move to another node.
type Move struct {
	// Pending is how long the holder has watched it.
	Pending time.Duration
	// Restorable is the result of Restorable. A move with too few sources is not its target's fault.
	Restorable bool
	// Idle is how long the target has been silent, or has claimed no progress.
	Idle time.Duration

	// Allowance is the result of Allowance. The rest is from the ledger, and not the target's word.
	Allowance time.Duration
	// Barren says that the target finished none of its moves in the latest allowance.
	Barren bool
	// Backlog is how many moves it had pending when the holder first counted, or zero if it has not.
	Backlog int
}

// Stalled reports whether a move should be called off and planned again. A target that
// claims progress gains time only by finishing moves, and no more than its backlog needs.
func Stalled(m Move) bool {
	if !m.Restorable || m.Pending < StallAfter {
		return false
	}
	allowances := int(m.Pending / m.Allowance)
	barren := m.Barren && allowances >= 1
	overdue := m.Backlog > 0 && allowances > m.Backlog+1
	return m.Idle >= StallAfter || barren || overdue
}
