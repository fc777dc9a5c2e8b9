package accesstree

// Prune returns a tree with the same root that shows only what Get, Prove and
// Apply need for paths, and Under for prefixes. It keeps the wrapped keys of
// those leaves alone. What t has pruned already stays pruned.
func (t Tree) Prune(paths, prefixes []string) Tree {
	if t.top == nil {
		return t
	}
	p := pruner{visited: map[*node]bool{}, kept: map[*node]bool{}}
	visit := func(n *node) { p.visited[n] = true }
	for _, path := range paths {
		p.kept[t.top.findPath(path, visit)] = true
	}
	for _, prefix := range prefixes {
		p.kept[t.top.findUnder(prefix, visit)] = true
	}
	return Tree{p.prune(t.top)}
}

type pruner struct {
	visited map[*node]bool // on the way to something asked for
	kept    map[*node]bool // asked for, with all that is below
}

func (p pruner) prune(n *node) *node {
	switch {
	case !p.visited[n]:
		return newStub(n.hash)
	case p.kept[n]:
		return n
	case n.form != formBranch:
		return witness(n)
	}
	kids := [2]*node{p.prune(n.kids[0]), p.prune(n.kids[1])}
	if min(kids[0].reach, kids[1].reach) == noLeaf {
		return witness(n)
	}
	return newBranch(n.label, n.bits, kids)
}

// witness prunes n to its nearest leaf, bare. A branch's hash covers its bit but
// not the bits before it, so it takes a leaf to prove that a path leaves the tree
// above n, and where.
func witness(n *node) *node {
	if n.reach == noLeaf {
		return n
	}
	if n.form != formBranch {
		return newBare(n.label.path(), n.grant.terms, n.grant.keyHash)
	}
	side := 0
	if n.kids[1].reach < n.kids[0].reach {
		side = 1
	}
	return newBranch(n.label, n.bits, pair(side, witness(n.kids[side]), newStub(n.kids[1-side].hash)))
}
