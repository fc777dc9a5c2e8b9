// Package shun remembers the nodes that have lately failed a client, so that its puts
// and gets use them only if there is no other way.
package shun

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// For is how long a node stays on a List.
const For = 20 * time.Second

// List is safe for concurrent use. The zero value is empty.
type List struct {
	mu    sync.Mutex
	until map[string]time.Time
}

// Add notes that a node has just failed.
func (l *List) Add(node string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.until == nil {
		l.until = map[string]time.Time{}
	}
	l.until[node] = time.Now().Add(For)
}

// Nodes returns those that are on the list now.
func (l *List) Nodes() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.until, func(_ string, until time.Time) bool { return time.Now().After(until) })
	return slices.Sorted(maps.Keys(l.until))
}

// Clear gives every node another chance.
func (l *List) Clear() {
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.until)
}
