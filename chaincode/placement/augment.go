package placement

import "slices"

// step puts a disk on a node, after the step that takes the disk's present slot.
type step struct {
	loss  *loss
	to    *node
	after *step
}

// augment makes room for l by shifting disks that this call has placed, along a
// shortest path to a free slot. None of them ends with more excess than allowed,
// or than it has already.
func (r *recovery) augment(l *loss, allowed int) bool {
	if r.stuck[allowed] == nil {
		r.stuck[allowed] = make([]bool, len(r.nodes))
	}
	stuck := r.stuck[allowed]
	unseen := slices.DeleteFunc(slices.Clone(r.candidates), func(n *node) bool { return stuck[n.rank] })
	steps := r.steps(l, nil, allowed, &unseen)
	for i := 0; i < len(steps); i++ {
		if s := steps[i]; s.to.free() > 0 {
			for ; s != nil; s = s.after {
				r.assign(s.loss, s.to)
			}
			return true
		}
		for _, other := range r.placed[steps[i].to] {
			steps = append(steps, r.steps(other, steps[i], allowed, &unseen)...)
		}
	}
	for _, s := range steps {
		stuck[s.to.rank] = true
	}
	return false
}

// steps returns a step for l to each unseen node that it may go to, and strikes those off.
func (r *recovery) steps(l *loss, after *step, allowed int, unseen *[]*node) (found []*step) {
	if len(*unseen) == 0 {
		return nil
	}
	r.focus(l.cluster, l.index)
	if after != nil {
		allowed = max(allowed, r.excess(after.to))
	}
	allowed = min(allowed, r.ceiling())
	*unseen = slices.DeleteFunc(*unseen, func(to *node) bool {
		if to.barred || r.excess(to) > allowed {
			return false
		}
		found = append(found, &step{l, to, after})
		return true
	})
	return found
}

// tighten moves placed disks to free slots with less excess, which a path can
// open by shifting another disk of the same cluster.
func (r *recovery) tighten(losses []*loss) {
	for again := true; again; {
		again = false
		for _, l := range losses {
			holder := l.holders[l.index]
			r.focus(l.cluster, l.index)
			if holder.Lost || r.excess(holder) == 0 {
				continue
			}
			if to := r.pick(l); to != nil && r.excess(to) < r.excess(holder) {
				r.assign(l, to)
				again = true
			}
		}
	}
}
