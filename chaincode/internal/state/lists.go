package state

import (
	"slices"

	"github.com/decstore/decstore/internal/fault"
)

// CheckBatch refuses a request with too many items.
func CheckBatch(n, limit int) error {
	if n > limit {
		return fault.New(fault.Invalid, "%d items in one request are over the limit of %d", n, limit)
	}
	return nil
}

// Without returns a copy of a record's list that lacks an item.
func Without(list []string, item string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(s string) bool { return s == item })
}
