package sorted

import (
	"crypto/sha256"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/codec"
)

const (
	// keepFor is how long the next page of a listing is waited for. A later one reads its folders again.
	keepFor = 2 * time.Minute
	maxEnds = 1 << 14
	// windowOverhead is charged for each kept window, so that empty ones are bounded too.
	windowOverhead = 4 << 10
)

// moment orders the beginnings of listings and the readings of folders.
type moment uint64

// cache keeps the long folders of the listings under way, and where their pages ended.
type cache struct {
	limit int

	mu      sync.Mutex
	clock   moment
	windows map[windowID]*keptWindow
	size    int
	// A client may name where to go on by nothing but a key. If several listings have ended a
	// page there, the latest counts, since its folders are new enough for all of them.
	ends map[endID]end
}

type keptWindow struct {
	*window
	used   time.Time
	expiry *time.Timer
}

type endID [sha256.Size]byte

type end struct {
	began moment
	noted time.Time
}

func newCache(limit int) *cache {
	return &cache{limit: limit, windows: map[windowID]*keptWindow{}, ends: map[endID]end{}}
}

func (c *cache) now() moment {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.clock++
	return c.clock
}

func endOf(q Query, key string) endID {
	return codec.New("").Text(q.Source).Text(q.Prefix).Text(q.Delimiter).Text(key).Sum()
}

func callOf(q Query) endID {
	return codec.New("call").Text(q.Source).Text(q.Prefix).Text(q.Delimiter).Text(q.After).Text(q.Call).Sum()
}

// beginning returns when the listing began that a query belongs to.
func (c *cache) beginning(q Query) moment {
	now := c.now()
	c.mu.Lock()
	defer c.mu.Unlock()
	e, known := c.ends[endOf(q, q.After)]
	if q.Continues && known && time.Since(e.noted) < keepFor {
		return e.began
	}
	e, known = c.ends[callOf(q)]
	if known && time.Since(e.noted) < keepFor {
		return e.began
	}
	return now
}

// noteEnd records when the listing began that is expected to go on at a key, or with a call.
func (c *cache) noteEnd(id endID, began moment) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.ends) >= maxEnds {
		clear(c.ends) // which only has each listing under way read its folders again
	}
	c.ends[id] = end{began: max(began, c.ends[id].began), noted: time.Now()}
}

// window returns a window that holds start and was read since a moment, or nil. One that is
// unfinished leaves the cache, and is the caller's to fill.
func (c *cache) window(id windowID, start string, since moment) *window {
	c.mu.Lock()
	defer c.mu.Unlock()
	kept := c.windows[id]
	if kept == nil || kept.read < since || !kept.holds(start) {
		return nil
	}
	if w := kept.window; w.unread != "" {
		if w.floor != start {
			return nil // It may yet be narrowed to end before start.
		}
		c.drop(kept)
		return w
	}
	kept.used = time.Now()
	kept.expiry.Reset(keepFor)
	return kept.window
}

// keep adds a window in place of an older one of its folder, and of those that were used longest ago.
func (c *cache) keep(w *window) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if other := c.windows[w.id]; other != nil {
		if other.read > w.read {
			return
		}
		c.drop(other)
	}
	for len(c.windows) > 0 && c.size+costOf(w) > c.limit {
		c.drop(c.leastUsed())
	}
	kept := &keptWindow{window: w, used: time.Now()}
	kept.expiry = time.AfterFunc(keepFor, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.drop(kept)
	})
	c.windows[w.id] = kept
	c.size += costOf(w)
}

func costOf(w *window) int { return windowOverhead + cap(w.text) + 4*cap(w.places) }

func (c *cache) leastUsed() (least *keptWindow) {
	for _, kept := range c.windows {
		if least == nil || kept.used.Before(least.used) {
			least = kept
		}
	}
	return least
}

func (c *cache) drop(kept *keptWindow) {
	if kept.window != nil {
		kept.expiry.Stop()
		delete(c.windows, kept.id)
		c.size -= costOf(kept.window)
		kept.window = nil // A timer that has been stopped can stay reachable for a while.
	}
}
