package ledger

import (
	"crypto/sha256"
	"maps"
	"slices"

	"github.com/decstore/decstore/internal/fault"
)

// agreement finds two organisations that say the same. The zero value is ready.
type agreement[T comparable] struct {
	firstToSay map[T]string
}

// add records what an organisation says, and reports whether another has said it too.
func (a *agreement[T]) add(org string, word T) bool {
	if first, said := a.firstToSay[word]; said {
		return first != org
	}
	if a.firstToSay == nil {
		a.firstToSay = map[T]string{}
	}
	a.firstToSay[word] = org
	return false
}

// believes records what a peer says, and reports whether the client may now act on it.
func (a *agreement[T]) believes(l *link, word T) bool {
	return l.own || a.add(l.Org, word)
}

// disputed reports whether different things have been said.
func (a *agreement[T]) disputed() bool { return len(a.firstToSay) > 1 }

// word is an answer or a refusal, in a form that can be compared.
type word struct {
	answer  [sha256.Size]byte
	refusal string
}

func wordOf(answer []byte, refusal error) word {
	if refusal != nil {
		return word{refusal: fault.Encode(refusal)}
	}
	return word{answer: sha256.Sum256(answer)}
}

// confirmedHeight returns the greatest height that an own peer has reached, or the
// peers of two other organisations.
func confirmedHeight(readings map[*link]reading) uint64 {
	var own uint64
	others := map[string]uint64{}
	for l, r := range readings {
		if l.own {
			own = max(own, r.height)
		} else {
			others[l.Org] = max(others[l.Org], r.height)
		}
	}
	heights := slices.Sorted(maps.Values(others))
	if len(heights) < 2 {
		return own
	}
	return max(own, heights[len(heights)-2])
}

// canConfirm reports whether the links include peers of two other organisations.
func canConfirm(links []*link) bool {
	var others agreement[struct{}]
	return slices.ContainsFunc(links, func(l *link) bool { return !l.own && others.add(l.Org, struct{}{}) })
}
