package placement

import "slices"

// Crowded reports whether c breaks the organisation rule although a node with a
// free slot, quiet or not, could mend it by a move that [Guard] allows.
func Crowded(nodes []Node, c Cluster) bool {
	held := heldByOrg(nodes, c, -1)
	disks := make([]Holding, len(c.Disks))
	for i, d := range c.Disks {
		if n, ok := find(nodes, d.Node); ok {
			disks[i] = settled(n, d)
		}
	}
	for i, d := range c.Disks {
		holder, _ := find(nodes, d.Node)
		excess := c.Shape.excess(held[holder.Org])
		mends := func(n Node) bool {
			fits := n.active() && n.free() > 0 && c.Shape.excess(held[n.Org]+1) < excess && !c.bars(n.ID, -1)
			return fits && Guard(c.Shape, disks, Change{Index: i, Holder: holder.Org, Target: n.Org})
		}
		if excess > 0 && !holder.Lost && slices.ContainsFunc(nodes, mends) {
			return true
		}
	}
	return false
}

// Readmit reports whether the ledger may point disk index of c back at a
// returning node (A4). The node needs a slot for it, must hold no other disk of c
// and not be draining, and the organisation rule must be kept no worse than now.
// It may still be marked Lost or Quiet. A disk that never left it is readmitted.
func Readmit(nodes []Node, c Cluster, index int, node string) bool {
	n, known := find(nodes, node)
	if !known || index < 0 || index >= len(c.Disks) || c.bars(node, index) {
		return false
	}
	disk, free := c.Disks[index], n.free()
	if disk.Node == node {
		return true
	}
	if disk.From == node && n.Leaving > 0 {
		free++ // the disk still has its old slot
	}
	held, allowed := heldByOrg(nodes, c, index), 0
	if holder, ok := find(nodes, disk.Node); ok {
		allowed = c.Shape.excess(held[holder.Org] + 1)
	}
	return !n.Draining && free > 0 && c.Shape.excess(held[n.Org]+1) <= allowed
}

// heldByOrg counts the disks of c by organisation, but for the one at index skip
// and those on lost nodes.
func heldByOrg(nodes []Node, c Cluster, skip int) map[string]int {
	held := map[string]int{}
	for i, d := range c.Disks {
		if n, ok := find(nodes, d.Node); ok && i != skip && !n.Lost {
			held[n.Org]++
		}
	}
	return held
}

// bars reports whether the node holds, or is to hold, a disk of c other than skip.
func (c Cluster) bars(node string, skip int) bool {
	for i, d := range c.Disks {
		if i != skip && (d.Node == node || d.From == node) {
			return true
		}
	}
	return false
}

func find(nodes []Node, id string) (Node, bool) {
	for i := range nodes {
		if nodes[i].ID == id {
			return nodes[i], true
		}
	}
	return Node{}, false
}
