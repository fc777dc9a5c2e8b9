package simulation

// dice makes the choices of one step. Each choice has a label and depends on no other,
// so a step still does much the same when the steps before it are taken away.
type dice uint64

// with returns independent dice for a label.
func (d dice) with(label string) dice {
	const prime = 1099511628211
	for i := range len(label) {
		d = (d ^ dice(label[i])) * prime
	}
	return d.nth(0)
}

// nth returns independent dice for a number.
func (d dice) nth(n int) dice {
	d += dice(n+1) * 0x9e3779b97f4a7c15
	d = (d ^ d>>31) * 0xd6e8feb86659fd93
	d = (d ^ d>>32) * 0xd6e8feb86659fd93
	return d ^ d>>32
}

// between includes both bounds.
func (d dice) between(label string, low, high int) int {
	return low + int(d.with(label)%dice(high-low+1))
}

func (d dice) chance(label string, percent int) bool { return d.between(label, 1, 100) <= percent }

func oneOf[T any](d dice, label string, items ...T) T {
	return items[d.between(label, 0, len(items)-1)]
}

type named interface{ name() string }

// pick returns one of the items, or the zero value if there are none. The same dice
// pick the same item whichever others come and go.
func pick[T named](d dice, items []T) (picked T) {
	var lowest dice
	for i, item := range items {
		rank := d.with(item.name())
		if i == 0 || rank < lowest {
			picked = item
			lowest = rank
		}
	}
	return picked
}

func filter[T any](items []T, keep func(T) bool) []T {
	var kept []T
	for _, item := range items {
		if keep(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

// weighted returns an index below n, with a chance in proportion to its weight.
func (d dice) weighted(label string, n int, weight func(index int) int) int {
	total := 0
	for i := range n {
		total += weight(i)
	}
	left := d.between(label, 1, total)
	for i := 0; ; i++ {
		left -= weight(i)
		if left <= 0 {
			return i
		}
	}
}
