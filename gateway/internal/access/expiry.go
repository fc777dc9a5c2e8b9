package access

import (
	"time"

	"github.com/decstore/decstore/internal/accesstree"
)

// The end of a grant that lasts is the zero time.

func endOf(leaf accesstree.Leaf) time.Time {
	if leaf.Expires == 0 {
		return time.Time{}
	}
	return time.Unix(leaf.Expires, 0).UTC()
}

// leafDate is the inverse of endOf.
func leafDate(end time.Time) int64 {
	if end.IsZero() {
		return 0
	}
	return end.Unix()
}

func hasEnded(end time.Time) bool { return !end.IsZero() && !time.Now().Before(end) }

func isExpired(leaf accesstree.Leaf) bool { return hasEnded(endOf(leaf)) }

func outlasts(a, b time.Time) bool {
	if b.IsZero() {
		return false
	}
	return a.IsZero() || a.After(b)
}

// firstEnd returns when the first of the leaves expires.
func firstEnd(leaves []accesstree.Leaf) (first time.Time) {
	for _, leaf := range leaves {
		if outlasts(first, endOf(leaf)) {
			first = endOf(leaf)
		}
	}
	return first
}
