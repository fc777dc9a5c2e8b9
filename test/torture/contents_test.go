//go:build linux

package torture

import (
	"bytes"
	"fmt"
	"strconv"
	"sync"

	"github.com/decstore/decstore/test/harness"
)

// contents gives every put of a run a size of its own, from which its bytes follow.
// So a size names a version in any answer, even that to a range or a listing.
type contents struct {
	mu    sync.Mutex
	taken map[int]bool
}

func newContents() *contents { return &contents{taken: map[int]bool{0: true}} }

// fresh returns the first size from least on that no put has had.
func (c *contents) fresh(least int) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.taken[least] {
		least++
	}
	c.taken[least] = true
	return least
}

func content(size int) []byte { return harness.Content(strconv.Itoa(size), size) }

// fetched is what a read gave. After an error, data may be short of length.
type fetched struct {
	size, version  int
	offset, length int
	data           []byte
}

// wrong judges the bytes. Those of a read that broke off must be a prefix.
func (f fetched) wrong(whole bool) error {
	if f.offset+len(f.data) > f.size || whole && len(f.data) != f.length {
		return fmt.Errorf("wrong bytes: %d came for %d from %d on, of %d", len(f.data), f.length, f.offset, f.size)
	}
	if len(f.data) > 0 && !bytes.HasPrefix(content(f.size)[f.offset:], f.data) {
		return fmt.Errorf("wrong bytes: the %d from %d on, of %d, are not those that were put", len(f.data), f.offset, f.size)
	}
	return nil
}
