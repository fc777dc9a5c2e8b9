package simulation

import "slices"

// shrink returns a part of a failing plan that still fails, and from which no single
// step can be taken. fails reports whether a plan fails, and the steps that it took.
func shrink(plan []step, fails func([]step) ([]step, bool)) []step {
	for size := max(1, len(plan)/2); ; size = max(1, size/2) {
		before := len(plan)
		for end := len(plan); end > 0; end = min(end-size, len(plan)) {
			without := slices.Concat(plan[:max(0, end-size)], plan[end:])
			if needed, failed := fails(without); failed {
				plan = needed
			}
		}
		if size == 1 && len(plan) == before {
			return plan
		}
	}
}
