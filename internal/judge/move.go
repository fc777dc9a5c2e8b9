package judge

import "time"

// StallAfter is how long a move may be without progress.
const StallAfter = time.Minute

// Move is what a holder of a cluster has seen of a move to another node.
type Move struct {
	// Pending is how long the holder has watched it.
	Pending time.Duration
	// Idle is how long the target has been silent, or has claimed no progress.
	Idle time.Duration
	// Restorable is the result of Restorable. A move with too few sources is not its target's fault.
	Restorable bool
}

// Stalled reports whether a move should be called off and planned again.
func Stalled(m Move) bool {
	return m.Restorable && m.Pending >= StallAfter && m.Idle >= StallAfter
}
