// Package cache is a cache that is bounded in bytes, and forgets what was used least recently.
package cache

import (
	"math"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// overhead is roughly what an entry costs besides the bytes that its caller counts.
const overhead = 512

// Cache is safe for concurrent use. The latest entry stays even if it alone is over the limit.
type Cache[K comparable, V any] struct {
	mu          sync.Mutex
	entries     *simplelru.LRU[K, entry[V]]
	size, limit int64
}

type entry[V any] struct {
	value V
	size  int64
}

// New returns a cache of at most limit bytes.
func New[K comparable, V any](limit int64) *Cache[K, V] {
	c := &Cache[K, V]{limit: limit}
	forgotten := func(_ K, e entry[V]) { c.size -= e.size }
	c.entries, _ = simplelru.NewLRU(math.MaxInt, forgotten) // fails only for a count of zero
	return c
}

// Get returns a key's value.
func (c *Cache[K, V]) Get(key K) (V, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e, ok := c.entries.Get(key)
	return e.value, ok
}

// Put sets a key's value. Size is the bytes that both refer to.
func (c *Cache[K, V]) Put(key K, value V, size int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
	c.entries.Add(key, entry[V]{value, size + overhead})
	c.size += size + overhead
	for c.size > c.limit && c.entries.Len() > 1 {
		c.entries.RemoveOldest()
	}
}
