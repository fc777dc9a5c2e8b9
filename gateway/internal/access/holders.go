package access

import (
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// parallelHolders is how many principals' trees one call changes at a time.
const parallelHolders = 64

// eachHolder makes changes to several principals' trees. A tree changes once in a block, so one
// principal's changes go in order, while those of different principals share blocks. The changes
// of last wait for all the others, whose proofs they could void. After a failure no change is begun.
func eachHolder[T any](changes []T, last string, holderOf func(T) string, apply func(T) error) error {
	var holders []string
	byHolder := map[string][]T{}
	for _, change := range changes {
		holder := holderOf(change)
		if byHolder[holder] == nil && holder != last {
			holders = append(holders, holder)
		}
		byHolder[holder] = append(byHolder[holder], change)
	}
	var failed atomic.Bool
	inOrder := func(holder string) error {
		for _, change := range byHolder[holder] {
			if failed.Load() {
				return nil
			}
			if err := apply(change); err != nil {
				failed.Store(true)
				return err
			}
		}
		return nil
	}
	var group errgroup.Group
	group.SetLimit(parallelHolders)
	for _, holder := range holders {
		group.Go(func() error { return inOrder(holder) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return inOrder(last)
}
