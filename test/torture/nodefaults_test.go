//go:build linux

package torture

import (
	"math/rand/v2"
	"syscall"
	"time"

	"github.com/decstore/decstore/internal/record"
)

// briefly waits for well under the time after which a node counts as lost.
func (r *run) briefly(rng *rand.Rand) {
	sleep(r.ctx, between(rng, 10*time.Millisecond, 300*time.Millisecond))
}

// paused stops a process during fn.
func (r *run) paused(process string, fn func()) {
	r.Signal(process, syscall.SIGSTOP)
	defer r.Signal(process, syscall.SIGCONT)
	fn()
}

func (s *storage) kill() { s.bounce("kill node", s.target(nil)) }

func (s *storage) bounce(kind string, n *node) {
	s.tally.fault(kind, n)
	s.Kill(n.id)
	s.briefly(s.rng)
	s.start(n)
}

func (s *storage) pause() { s.freeze("pause node", s.target(nil)) }

func (s *storage) freeze(kind string, n *node) {
	s.tally.fault(kind, n)
	s.paused(n.id, func() { s.briefly(s.rng) })
}

// wipe brings a node back empty before anyone has missed it.
func (s *storage) wipe() {
	n := s.target(nil)
	s.tally.fault("kill and wipe node", n)
	s.Kill(n.id)
	s.empty(n)
	s.start(n)
}

func (s *storage) killUntilLost(wipe bool) {
	n := s.target(nil)
	if s.Kill(n.id); wipe {
		s.tally.fault("kill and wipe node until lost", n)
		s.empty(n)
	} else {
		s.tally.fault("kill node until lost", n)
	}
	s.awaitRebuilding(n)
	s.start(n)
	s.awaitState(n, record.Active)
}

func (s *storage) pauseUntilLost() {
	n := s.target(nil)
	s.tally.fault("pause node until lost", n)
	s.paused(n.id, func() { s.awaitRebuilding(n) })
	s.awaitState(n, record.Active)
}

// awaitRebuilding returns at some point during or after the rebuilding of a node's disks.
func (s *storage) awaitRebuilding(n *node) {
	s.awaitState(n, record.Lost)
	sleep(s.ctx, between(s.rng, 0, 500*time.Millisecond))
}

func proxied(n *node) bool { return n.front != nil }

func (s *storage) cut() {
	n := s.target(proxied)
	s.tally.fault("cut connections to node", n)
	s.severed(s.rng, n.front)
}

func (s *storage) cutFromLedger() {
	n := s.target(proxied)
	s.tally.fault("cut node from ledger", n)
	s.severed(s.rng, n.uplinks...)
}

func (r *run) severed(rng *rand.Rand, proxies ...*proxy) {
	for _, p := range proxies {
		p.sever(true)
		defer p.sever(false)
	}
	r.briefly(rng)
}
