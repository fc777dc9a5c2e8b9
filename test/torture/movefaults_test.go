//go:build linux

package torture

import (
	"slices"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/harness"
)

func (s *storage) resizeTo(n *node, size int64) {
	harness.Eventually(s.T, func() error { return s.As("admin@"+n.org).ResizeNode(s.ctx, n.id, size) })
}

func (s *storage) resize() {
	s.mend()
	n := pick(s.rng, s.nodes)
	s.tally.fault("resize node", n)
	s.resizeTo(n, capacity/8)
	s.disturbMove()
	s.resizeTo(n, capacity)
}

// drain is called off half the time, and otherwise undone once the node has retired.
func (s *storage) drain() {
	s.mend()
	n := pick(s.rng, s.nodes)
	if s.startDrain(n); s.rng.IntN(2) == 0 {
		s.awaitState(n, record.Retired)
	}
	s.resizeTo(n, capacity)
}

func (s *storage) startDrain(n *node) {
	s.tally.fault("drain node", n)
	harness.Eventually(s.T, func() error { return s.As("admin@"+n.org).DrainNode(s.ctx, n.id) })
	s.disturbMove()
}

// replace adds a node, and retires another of its organisation for good.
func (s *storage) replace() {
	s.mend()
	old := pick(s.rng, slices.DeleteFunc(slices.Clone(s.nodes), proxied))
	added := &node{org: old.org, dir: s.Dir()}
	harness.Eventually(s.T, func() (err error) {
		if added.id, err = s.AddNode(s.ctx, old.org, capacity); added.id != "" {
			return nil // it is registered, and start does the rest
		}
		return err
	})
	s.tally.fault("add node", added)
	added.data, s.nodes = s.NodeDir(added.id), append(s.nodes, added)
	s.start(added)
	s.startDrain(old)
	s.awaitState(old, record.Retired)
	s.Kill(old.id)
	s.empty(old)
	s.nodes = slices.DeleteFunc(s.nodes, func(n *node) bool { return n == old })
}

// disturbMove strikes one end of a move that the ledger shows as pending.
func (s *storage) disturbMove() {
	var moving record.Disk
	end, how := pick(s.rng, []string{"source", "target"}), s.rng.IntN(3)
	if !s.soon(2*time.Second, func() bool {
		page, _ := ledger.Ask(s.ctx, s.raw["org1"].Ledger.Query, record.Clusters, record.ClustersQuery{})
		for _, row := range page.Rows.Rows {
			if i := slices.IndexFunc(row.Disks, func(d record.Disk) bool { return d.Move != nil }); i >= 0 {
				moving = row.Disks[i]
			}
		}
		return moving.Move != nil
	}) {
		return
	}
	s.victim = s.node(map[string]string{"source": moving.Node, "target": moving.Move.To}[end])
	switch how {
	case 0:
		s.freeze("pause "+end+" in mid-move", s.victim)
	case 1:
		s.bounce("kill "+end+" in mid-move", s.victim)
	default:
		s.Kill(s.victim.id)
		s.empty(s.victim)
		s.bounce("wipe "+end+" in mid-move", s.victim)
	}
}

// closeGeneration holds back the transaction of a put whose shards are stored, while
// a scrub closes their generation and drops them as garbage. Only the fence then
// keeps the ledger from naming shards that are gone.
func (s *storage) closeGeneration() {
	s.mend()
	stage, space, size := pick(s.rng, []string{"Endorse", "Submit"}), pick(s.rng, spaces), s.contents.fresh(1000)
	held, release := s.lateRelay.hold(stage, `"bundles"`)
	defer release()
	result := make(chan error, 1)
	go func() { result <- s.kept.put(s.ctx, s.late, space, size) }()
	var err error
	select {
	case err = <-result: // another fault stopped it earlier
	case <-held:
		s.tally.fault("close generation under a put", stage)
		s.scrub()
		release()
		err = <-result
	}
	if s.judge("a late put", err) == done {
		s.awaitStatus("health", func(status gateway.Status) bool { return status.Healthy })
		s.syncPeers()
		s.verify(keepsake(space, size), 0, size)
	}
}
