package placement

import (
	"cmp"
	"math"
	"math/big"
	"math/bits"
)

// Share is a node's fair share in disks: exactly Whole + Rem/Denom, with
// 0 <= Rem < Denom. All the shares of one table have the same Denom.
type Share struct{ Whole, Rem, Denom int64 }

// Shares returns the fair shares, in the order of nodes: slots × all disks / all
// slots. The disks of draining and lost nodes count, as the others will hold
// them; their slots do not.
func Shares(nodes []Node) []Share { return sharesWith(nodes, 0) }

// sharesWith returns the shares as they will be once extra disks are added.
func sharesWith(nodes []Node, extra int) []Share {
	disks, slots := int64(extra), int64(0)
	for _, n := range nodes {
		disks += int64(bounded(n.Disks))
		if n.active() {
			slots += int64(bounded(n.Slots))
		}
	}
	shares := make([]Share, len(nodes))
	for i, n := range nodes {
		shares[i].Denom = max(slots, 1)
		if n.active() {
			shares[i].Whole, shares[i].Rem = portion(disks, int64(bounded(n.Slots)), slots)
		}
	}
	return shares
}

// Imbalance returns ΔS, the sum over nodes of |held − fair share|, in bytes. It
// rounds down, and stops at the greatest int64.
func Imbalance(nodes []Node, diskSize int64) int64 {
	sum, denom := new(big.Int), big.NewInt(1)
	for i, share := range Shares(nodes) {
		denom.SetInt64(share.Denom)
		gap := big.NewInt(int64(bounded(nodes[i].Disks)) - share.Whole)
		gap.Mul(gap, denom).Sub(gap, big.NewInt(share.Rem))
		sum.Add(sum, gap.Abs(gap))
	}
	if sum.Mul(sum, big.NewInt(diskSize)).Quo(sum, denom); !sum.IsInt64() {
		return math.MaxInt64
	}
	return sum.Int64()
}

// portion returns amount × part / whole and the remainder, for 0 <= part <= whole.
func portion(amount, part, whole int64) (quotient, remainder int64) {
	if whole == 0 {
		return 0, 0
	}
	hi, lo := bits.Mul64(uint64(amount), uint64(part))
	q, r := bits.Div64(hi, lo, uint64(whole))
	return int64(q), int64(r)
}

// band says where a node's k-th disk lies in relation to its share.
type band int

const (
	under    band = iota // within the share
	rounding             // the one disk that rounds the share up
	over                 // beyond that
	evicted              // the node has no slot for it, or is draining
)

// weight is the price of a node's k-th disk. It rises with k and does not depend
// on where the other disks are. So moving a disk to where it weighs less lowers
// the sum of all weights, and such moves cannot go round in a circle.
type weight struct {
	band band
	// How full the node is at the middle of that disk. In the rounding band it is
	// 0 for every node: moving a disk from one to another would gain nothing.
	num, denom int64
}

func (n *node) weigh(k int) weight {
	w := weight{over, 2*int64(k) - 1, int64(max(n.Slots, 1))}
	switch {
	case !n.active() || k > n.Slots:
		w.band = evicted
	case int64(k) <= n.share.Whole:
		w.band = under
	case int64(k) == n.share.Whole+1 && n.share.Rem > 0:
		return weight{rounding, 0, 1}
	}
	return w
}

func (w weight) compare(v weight) int {
	if w.band != v.band {
		return cmp.Compare(w.band, v.band)
	}
	return cmp.Compare(w.num*v.denom, v.num*w.denom)
}

// gains reports whether moving a disk between these nodes improves the balance.
func gains(from, to *node) bool { return from.last.compare(to.next) > 0 }

// lighter puts first the node that is further below its share.
func lighter(a, b *node) int {
	return cmp.Or(a.next.compare(b.next), cmp.Compare(b.share.Rem, a.share.Rem))
}

// readier orders the targets of moves, the best first, with no ties.
func readier(a, b *node) int {
	return cmp.Or(falseFirst(!a.ready(), !b.ready()), lighter(a, b), a.mix[hot]-b.mix[hot], a.mix[cold]-b.mix[cold], a.rank-b.rank)
}

// heavier orders sources, the most loaded first.
func heavier(a, b *node) int {
	if c := b.last.compare(a.last); c != 0 {
		return c
	}
	return cmp.Or(cmp.Compare(a.share.Rem, b.share.Rem), b.mix[hot]-a.mix[hot], b.mix[cold]-a.mix[cold], a.rank-b.rank)
}

func falseFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
}

// mix counts disks by kind.
type mix [kinds]int

func (m mix) total() int { return m[hot] + m[cold] + m[normal] }

// surplus returns how many more disks of kind k are in m than the proportions of
// all would give a node with this many disks, in 65,536ths of a disk.
func (m mix) surplus(k kind, disks int, all mix) int64 {
	due, _ := portion(int64(max(disks, 0))<<16, int64(min(max(all[k], 0), all.total())), int64(all.total()))
	return int64(m[k])<<16 - due
}
