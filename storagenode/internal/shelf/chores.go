package shelf

import (
	"time"

	"github.com/decstore/decstore/internal/record"
)

// Stagger lets the holders of a cluster do a shared chore in turn, so that usually
// only the first has to.
const Stagger = 150 * time.Millisecond

// maxDoubts bounds the suspects that requests can pile up on one cluster.
const maxDoubts = 1 << 14

// Chores is the work that events and requests have asked for on a cluster.
type Chores struct {
	Suspects []record.ID // may be garbage, or damaged
	Sweep    bool        // look for garbage everywhere
	Recount  bool        // compare every shard with the ledger, but close no generation
	Trees    bool        // compare the access trees with the ledger
	ExactUse bool        // report the bytes in use however little they changed
	Freed    bool        // room was freed while the cluster was fenced, and the ledger has yet to hear
}

// Note leaves chores for the next look at the cluster.
func (c *Cluster) Note(more Chores) {
	c.mu.Lock()
	defer c.mu.Unlock()
	todo := &c.chores
	todo.Suspects = append(todo.Suspects, more.Suspects...)
	todo.Sweep = todo.Sweep || more.Sweep
	todo.Recount = todo.Recount || more.Recount
	todo.Trees = todo.Trees || more.Trees
	todo.ExactUse = todo.ExactUse || more.ExactUse
	todo.Freed = todo.Freed || more.Freed
}

// Ask notes chores, and schedules a look in this node's turn among the holders.
func (c *Cluster) Ask(more Chores) {
	c.Note(more)
	row := c.Row()
	turn := max(0, row.IndexOf(c.shelf.Self))
	c.Schedule(time.Duration(turn+1) * Stagger)
}

// Doubt asks for shards to be hashed, and restored if they are wrong.
func (c *Cluster) Doubt(ids ...record.ID) {
	c.mu.Lock()
	crowded := len(c.chores.Suspects) >= maxDoubts
	c.mu.Unlock()
	if crowded {
		ids = nil
	}
	c.Ask(Chores{Suspects: ids})
}

// Doubted reports whether any shard waits to be looked at.
func (c *Cluster) Doubted() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.chores.Suspects) > 0
}

// TakeChores returns the chores and forgets them. A look that fails notes them again.
func (c *Cluster) TakeChores() Chores {
	c.mu.Lock()
	defer c.mu.Unlock()
	todo := c.chores
	c.chores = Chores{}
	return todo
}
