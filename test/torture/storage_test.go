//go:build linux

package torture

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/proc"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/harness"
)

// node is a storage node in service.
type node struct {
	id, org, dir, data string
	// One with a front is reached through it, and reaches the ledger through uplinks.
	// The others have a new address after each start.
	front   *proxy
	uplinks []*proxy
	small   bool // its folder is a small file system of its own
}

func (n *node) String() string { return n.id }

// storage breaks nodes. The weakest code survives the loss of one, so it stays with
// one victim until the network has mended.
type storage struct {
	*run
	rng     *rand.Rand
	nodes   []*node
	victim  *node
	damaged bool // bytes were changed that only a scrub is sure to find
	// late is a client whose relay holds its transactions while the fence closes.
	late      *client
	lateRelay *relay
}

func newStorage(r *run) *storage {
	s := &storage{run: r, rng: r.random(1), lateRelay: newRelay(r)}
	s.late = newClient(r, s.lateRelay.dir, owner)
	for i, status := range r.Status().Nodes {
		n := &node{id: status.ID, org: status.Org, dir: r.Dir(), data: r.NodeDir(status.ID)}
		if s.nodes = append(s.nodes, n); i >= len(r.Orgs()) {
			continue
		}
		n.front = newProxy(r.T, "")
		n.dir = r.reroute(func(peer ledger.Peer) ledger.Peer {
			n.uplinks = append(n.uplinks, newProxy(r.T, peer.Address))
			peer.Address = n.uplinks[len(n.uplinks)-1].address
			return peer
		})
		if r.Kill(n.id); i == 0 {
			s.confine(n)
		}
		s.start(n)
	}
	s.mend()
	return s
}

func (s *storage) cards() []card {
	return []card{
		{play: s.kill, copies: 10},
		{play: s.pause, copies: 8},
		{play: s.wipe, copies: 3},
		{play: s.cut, copies: 5},
		{play: s.cutFromLedger, copies: 3},
		{play: func() { s.killUntilLost(false) }, copies: 1, slow: true},
		{play: func() { s.killUntilLost(true) }, copies: 1, slow: true},
		{play: s.pauseUntilLost, copies: 1, slow: true, long: true},
		{play: func() { s.damageShards("corrupt shards", s.flip) }, copies: 7},
		{play: func() { s.damageShards("truncate shards", s.truncate) }, copies: 5},
		{play: func() { s.damageIndex("corrupt index", s.flip) }, copies: 2},
		{play: func() { s.damageIndex("truncate index", s.truncate) }, copies: 2},
		{play: s.damageTwo, copies: 1, long: true},
		{play: s.fillFileSystem, copies: 2},
		{play: s.fillNetwork, copies: 1, slow: true, long: true},
		{play: s.secondCopy, copies: 1, long: true},
		{play: s.uncallable, copies: 1, slow: true, long: true},
		{play: s.readOnly, copies: 1, long: true},
		{play: s.unmounted, copies: 1, long: true},
		{play: s.unreadableDisk, copies: 1},
		{play: s.closeGeneration, copies: 3},
		{play: s.resize, copies: 1, slow: true, long: true},
		{play: s.drain, copies: 1, slow: true},
		{play: s.replace, copies: 1, slow: true, long: true},
	}
}

// target returns a node that suits and that may be broken now: often the same again, which needs no wait.
func (s *storage) target(suits func(*node) bool) *node {
	suitable := slices.DeleteFunc(slices.Clone(s.nodes), func(n *node) bool { return suits != nil && !suits(n) })
	if len(suitable) == 0 {
		return nil
	}
	if next, stay := pick(s.rng, suitable), s.rng.IntN(3) > 0; !stay || !slices.Contains(suitable, s.victim) {
		s.mend()
		s.victim = next
	}
	return s.victim
}

// mend returns when any one node may be lost. It scrubs only after damage that
// nodes cannot know of; all else they must heal by themselves.
func (s *storage) mend() {
	s.awaitStatus("health", func(status gateway.Status) bool { return status.Healthy })
	if s.damaged {
		s.scrub()
	}
	s.victim, s.damaged = nil, false
}

func (s *storage) awaitStatus(what string, ok func(gateway.Status) bool) {
	s.tally.note("  waiting for %s", what)
	s.AwaitStatus(what, ok)
}

func (s *storage) scrub() {
	s.tally.note("  scrubbing")
	harness.Eventually(s.T, func() error {
		report, err := s.admin.Scrub(s.ctx)
		if err == nil && len(report.Faults) > 0 {
			err = fmt.Errorf("a scrub leaves %+v", report.Faults)
		}
		return err
	})
}

// awaitState asks only the ledger, so it does not wait for a node that is paused.
func (s *storage) awaitState(n *node, want record.NodeState) {
	s.tally.note("  waiting for %s to be %s", n, want)
	harness.Eventually(s.T, func() error {
		table, err := s.raw[n.org].Nodes.Read(s.ctx, 0)
		if err == nil && table.State(n.id) != want {
			err = fmt.Errorf("%s is %s, not %s", n, table.State(n.id), want)
		}
		return err
	})
}

// start returns when the node answers. It tries again if another program takes the port first.
func (s *storage) start(n *node) {
	harness.Eventually(s.T, func() error {
		if s.PID(n.id) == 0 {
			s.launch(n)
		}
		ctx, cancel := context.WithTimeout(s.ctx, 2*time.Second)
		defer cancel()
		_, err := s.raw[n.org].Nodes.Bytes(ctx, n.id, nodeapi.RoutePing, nil)
		return err
	})
}

// arguments returns the command line that runs a node on a data folder.
func (s *storage) arguments(n *node, data, listen string) []string {
	return []string{
		"node", "run", "--id", n.id, "--org", n.org, "--msp", filepath.Join(s.Dir(), "node-identities", n.id),
		"--data", data, "--dir", n.dir, "--lost-after", lostAfter.String(), "--listen", listen,
	}
}

func (s *storage) launch(n *node) {
	var args []string
	listen := "127.0.0.1:0"
	if n.front != nil {
		listen = net.JoinHostPort("127.0.0.1", fmt.Sprint(harness.Must(proc.FreePorts(1))(s.T)[0]))
		n.front.with(func() { n.front.target = listen })
		args = append(args, "--advertise", n.front.address)
	}
	harness.Check(s.T, s.procs.Start(n.id, exec.Command(harness.Program(s.T), append(s.arguments(n, n.data, listen), args...)...)))
}

// empty leaves the folder itself, which may be a mount point.
func (s *storage) empty(n *node) {
	for _, entry := range harness.Must(os.ReadDir(n.data))(s.T) {
		harness.Check(s.T, os.RemoveAll(filepath.Join(n.data, entry.Name())))
	}
}
