package ledger

import (
	"context"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/record"
)

// A function is starved once it has lost this many times in a row, over this long. Honest
// rivals let each other through sooner.
const (
	starvedLosses = 8
	starvedAfter  = 15 * time.Second
	// streakGap is the pause after which a loss begins a new streak.
	streakGap = 20 * time.Second
)

// streaks counts, for each function, the transactions in a row that lost to another.
type streaks struct {
	mu   sync.Mutex
	open map[string]*streak
	node string
}

type streak struct {
	losses      int
	first, last time.Time
}

func (s *streaks) won(fn string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.open, fn)
}

// lost reports whether the function is starved, and if so starts counting again.
func (s *streaks) lost(fn string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	if s.open == nil {
		s.open = map[string]*streak{}
	}
	run := s.open[fn]
	if run == nil || now.Sub(run.last) > streakGap {
		run = &streak{first: now}
		s.open[fn] = run
	}
	run.losses++
	run.last = now
	starved := run.losses >= starvedLosses && now.Sub(run.first) >= starvedAfter
	if starved {
		delete(s.open, fn)
	}
	return starved
}

// ActAsNode names the node whose identity the client has. Call it before the first transaction.
func (c *Client) ActAsNode(id string) { c.streaks.node = id }

// Lost notes that some work has to be done again because another transaction came first.
// If that keeps happening, the client claims turns for its organisation, during which the
// chaincode refuses the other organisations' contended calls. The client notes conflicts
// by itself; this is for work that loses in another way.
func (c *Client) Lost(ctx context.Context, work string) {
	if c.streaks.lost(work) {
		// Without the claim the caller only goes on as before.
		_, _ = Do(ctx, c.transact, record.ClaimTurns, record.TurnClaim{Node: c.streaks.node})
	}
}

// Won ends a streak of losses.
func (c *Client) Won(work string) { c.streaks.won(work) }
