//go:build linux

package torture

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/decstore/decstore/test/harness"
)

// card is a kind of fault. Playing it injects the fault, counts it, and ends it;
// only damage to what a node stores outlasts the call.
type card struct {
	play   func()
	copies int
	// slow marks a fault that takes seconds, and long one that a short run has no time for.
	slow, long bool
}

// deck deals one card of each kind, and from then on whole shuffled packs.
type deck struct {
	rng   *rand.Rand
	kinds []card
	left  []card
}

func newDeck(rng *rand.Rand, short bool, kinds []card) *deck {
	if short {
		kinds = slices.DeleteFunc(kinds, func(c card) bool { return c.long })
	}
	return &deck{rng, kinds, slices.Clone(kinds)}
}

func (d *deck) deal() card {
	if len(d.left) == 0 {
		for _, c := range d.kinds {
			d.left = append(d.left, slices.Repeat([]card{c}, c.copies)...)
		}
	}
	i := d.rng.IntN(len(d.left))
	c := d.left[i]
	d.left = slices.Delete(d.left, i, i+1)
	return c
}

// nemesis injects two faults at a time: one among the nodes, and one at the ledger or the clients.
type nemesis struct {
	*storage
	control          *control
	nodeDeck, others *deck
}

func newNemesis(r *run, short bool) *nemesis {
	s, c := newStorage(r), &control{run: r, rng: r.random(2), gateway: strings.TrimPrefix(r.GatewayURL(), "http://")}
	return &nemesis{s, c, newDeck(r.random(3), short, s.cards()), newDeck(r.random(4), short, c.cards())}
}

func (n *nemesis) step() {
	first, second := n.nodeDeck.deal(), n.others.deal()
	span := 100 * time.Millisecond
	if first.slow {
		span = 1500 * time.Millisecond
	}
	delay := between(n.others.rng, 0, span)
	var lanes sync.WaitGroup
	lanes.Go(first.play)
	lanes.Go(func() {
		sleep(n.ctx, delay)
		second.play()
	})
	if lanes.Wait(); !n.T.Failed() {
		n.awaitProgress(3)
	}
}

// awaitProgress fails the test unless so many more operations succeed.
func (r *run) awaitProgress(count int) {
	goal := r.tally.succeeded("through the client") + count
	harness.Eventually(r.T, func() error {
		if r.tally.succeeded("through the client") < goal {
			return errors.New("the workload is stuck")
		}
		return nil
	})
}

// soon polls fast, for a moment that may not come. It reports whether it did.
func (r *run) soon(within time.Duration, now func() bool) bool {
	for end := time.Now().Add(within); !now(); {
		if time.Now().After(end) || !sleep(r.ctx, 4*time.Millisecond) {
			return false
		}
	}
	return true
}
