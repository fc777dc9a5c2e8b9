package download

import (
	"slices"
	"time"
)

// This file decides which shards of a segment are read.

// best returns the shards to read: the present ones or else the code's cheapest, unless
// others would come in under half the time. It passes over nodes that failed lately if it can.
func (r *segmentRead) best() ([]int, error) {
	usable := r.usable(r.file.downloader.Shunned.Nodes())
	chosen, err := r.file.code.Choose(usable)
	if err != nil {
		usable = r.usable(nil)
		chosen, err = r.file.code.Choose(usable)
	}
	if err != nil {
		return nil, err
	}
	if r.chosen != nil {
		chosen = r.chosen
	}
	return r.quicken(chosen, usable), nil
}

// quicken changes a choice for as long as the usable shards allow one that is twice as quick.
func (r *segmentRead) quicken(chosen []int, usable []bool) []int {
	for slowest := r.slowest(chosen); slowest > tolerable; slowest = r.slowest(chosen) {
		quicker, err := r.file.code.Choose(r.within(usable, slowest/2))
		if err != nil {
			break
		}
		chosen = quicker
	}
	return chosen
}

func (r *segmentRead) usable(shunned []string) []bool {
	usable := make([]bool, len(r.sources))
	for i, s := range r.sources {
		welcome := s.isOpen() || !slices.Contains(shunned, s.node)
		usable[i] = s.err == nil && welcome
	}
	return usable
}

// within narrows the usable shards to those whose nodes have lately taken less than limit.
func (r *segmentRead) within(usable []bool, limit time.Duration) []bool {
	quick := make([]bool, len(usable))
	for i, s := range r.sources {
		quick[i] = usable[i] && r.file.downloader.delays.of(s.node) < limit
	}
	return quick
}

func (r *segmentRead) slowest(shards []int) (most time.Duration) {
	for _, i := range shards {
		most = max(most, r.file.downloader.delays.of(r.sources[i].node))
	}
	return most
}

// isDragging reports whether a shard is so late that changing to another may be worth a round
// trip, and the loss of what is on its way.
func (r *segmentRead) isDragging() bool {
	limit := 2*r.file.downloader.distance.get() + dragging
	return slices.ContainsFunc(r.chosen, func(i int) bool { return r.sources[i].waited > limit })
}

// isReplaceable reports whether the segment could be read without a shard, from nodes that are not slow.
func (r *segmentRead) isReplaceable(shard int) bool {
	others := r.within(r.usable(r.file.downloader.Shunned.Nodes()), impatience/2)
	others[shard] = false
	_, err := r.file.code.Choose(others)
	return err == nil
}
