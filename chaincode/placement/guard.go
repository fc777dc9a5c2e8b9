package placement

import "slices"

// Holding is one disk of a cluster as [Guard] sees it.
type Holding struct {
	// Holder is the organisation that the ledger points at, whether its node is active,
	// lost, leaving or returning. Target is that of a pending move, and else Holder again.
	Holder, Target string
	// Complete says that the holder is in service and is thought to have every shard.
	Complete bool
	// Partial says that the holder is in service, and may lack some shards.
	Partial bool
}

// Change gives the disk at Index another holder or target.
type Change struct {
	Index          int
	Holder, Target string
	// Rebuild says that [Recover] chose the target, so a lost disk had nowhere better to go.
	Rebuild bool
}

// Guard reports whether a change to a cluster's disks is safe from any one organisation:
// if the complete disks outside an organisation were enough to decode, they still are.
//
// A target confirms a move on its own word, so a disk counts against it from the start.
// It also counts against its holder until it is complete elsewhere.
//
// A partial disk may have the very shard that a segment needs. So it is guarded like a
// complete one when it changes, and is not counted on when another does.
func Guard(shape Shape, disks []Holding, change Change) bool {
	if disks[change.Index].Partial {
		disks = slices.Clone(disks)
		disks[change.Index].Complete = true
	}
	disk := disks[change.Index]
	for _, org := range []string{change.Holder, change.Target} {
		if org == disk.Holder {
			continue
		}
		e := exposureTo(org, disks)
		// A cluster that depends on two organisations may be evened out between them. An
		// organisation gains nothing else from being one that the cluster depends on.
		evensOut := e.settled > shape.limit() && e.held+1 < exposureTo(disk.Holder, disks).held
		if evensOut {
			continue
		}
		claims := org != disk.Target
		takes := org == change.Holder
		mayCrowd := change.Rebuild && !disk.Complete
		switch {
		case claims && e.claimed >= shape.limit() && !mayCrowd:
			return false
		case claims && disk.Complete && e.claimedOrLacking >= shape.limit():
			return false
		case takes && disk.Complete && e.heldOrLacking >= shape.limit():
			return false
		}
	}
	return true
}

// exposure counts the disks that a cluster would be without if one organisation turned on the others.
type exposure struct {
	held             int
	settled          int // it holds them, and they are not leaving it
	claimed          int // it holds them, or they are on their way to it
	heldOrLacking    int // it holds them, or they are not complete
	claimedOrLacking int
}

func exposureTo(org string, disks []Holding) (e exposure) {
	for _, d := range disks {
		held := d.Holder == org
		claimed := held || d.Target == org
		if held {
			e.held++
		}
		if held && d.Target == org {
			e.settled++
		}
		if claimed {
			e.claimed++
		}
		if held || !d.Complete {
			e.heldOrLacking++
		}
		if claimed || !d.Complete {
			e.claimedOrLacking++
		}
	}
	return e
}
