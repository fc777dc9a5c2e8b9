package inspect

import (
	"slices"
	"strings"
)

// maxSlips is how many slips of the hand may lie between a name and what was typed for it.
const maxSlips = 2

// guess finds, among the names that it is shown, the one most like what someone typed.
type guess struct {
	typed string
	best  string
	// distance is that of best: its slips, or one more than maxSlips if it only contains what was typed.
	distance int
}

func (g *guess) consider(names ...string) {
	typed := strings.ToLower(g.typed)
	for _, name := range names {
		distance, alike := distanceOf(typed, strings.ToLower(name))
		closer := g.best == "" || distance < g.distance
		if alike && closer && name != g.typed {
			g.best = name
			g.distance = distance
		}
	}
}

// advice returns a question that names the best guess, or else the fallback.
func (g *guess) advice(fallback string) string {
	if g.best == "" {
		return fallback
	}
	return "did you mean " + g.best + "?"
}

func distanceOf(typed, name string) (distance int, alike bool) {
	a, b := []rune(typed), []rune(name)
	for slips := range maxSlips + 1 {
		if within(a, b, slips) {
			return slips, true
		}
	}
	return maxSlips + 1, strings.Contains(name, typed)
}

// within reports whether so many slips can turn a into b. A slip adds, drops or changes a letter, or swaps two.
func within(a, b []rune, slips int) bool {
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a = a[1:]
		b = b[1:]
	}
	if len(a) == 0 || len(b) == 0 {
		return len(a)+len(b) <= slips
	}
	if slips == 0 {
		return false
	}
	swapped := len(a) > 1 && len(b) > 1 && slices.Equal(a[:2], []rune{b[1], b[0]})
	if swapped && within(a[2:], b[2:], slips-1) {
		return true
	}
	return within(a[1:], b, slips-1) || within(a, b[1:], slips-1) || within(a[1:], b[1:], slips-1)
}
