package simulation

import (
	"slices"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/record"
)

const (
	lostAfter = 30 * time.Second
	// lagNoticed is how long a node takes to see that its peer is behind.
	lagNoticed = 30 * time.Second
)

// node is an honest storage node. It gathers evidence from the model, has package judge
// decide, and carries the decision out.
type node struct {
	*identity
	world *world
	admin *identity
	disks []*disk

	down, full bool
	// behind, if set, is the view at which its peer stopped at the time stoppedAt.
	// As in the real client, the node reads nothing older than its own latest commit.
	behind    *view
	stoppedAt time.Time

	// hasFailed and destroyed are for the oracle: whether it was ever stopped, wiped or
	// behind, and which shards were wiped.
	hasFailed bool
	destroyed map[shard]bool

	memory
}

// memory is what a node forgets when it stops.
type memory struct {
	progress int64
	peers    map[string]*judge.Peer
	moves    map[record.MoveRef]*watchedMove
	backlogs map[string]*backlog
	// inherited is the highest cluster id when it stopped.
	inherited uint64
	// refusedAt is the height at which its return was last refused.
	refusedAt uint64
}

func (n *node) forget() {
	n.memory = memory{inherited: n.world.view().opened}
	for _, d := range n.disks {
		d.condition = condition{}
		d.accounted = true
	}
}

func (n *node) view() *view {
	if n.behind != nil {
		return n.behind
	}
	return n.world.view()
}

// inTouch reports whether the node believes that it follows the ledger.
func (n *node) inTouch() bool {
	return n.view() == n.world.view() || n.world.now.Sub(n.stoppedAt) < lagNoticed
}

func (n *node) active() bool { return n.view().state(n.id) == record.Active }

func (n *node) outOfService() bool { return n.down || n.world.view().state(n.id) == record.Lost }

// work is one pass of each of a node's loops.
func (n *node) work(d dice) {
	if n.down {
		return
	}
	n.probe()
	n.comeBack()
	n.reportRoom()
	for _, id := range n.clusterIDs() {
		n.look(id)
	}
	if !n.active() {
		return
	}
	if n.inTouch() {
		n.spotCheck(d)
		n.watchMoves()
		n.report()
	}
	n.rebalance()
}

// clusterIDs returns the clusters that the ledger gives it, and those that it has disks of.
func (n *node) clusterIDs() (ids []uint64) {
	for _, c := range n.view().clustersOf(n.id) {
		ids = append(ids, c.ID)
	}
	for _, d := range n.disks {
		ids = append(ids, d.Cluster)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func (n *node) comeBack() {
	w := n.world
	inCompany := slices.ContainsFunc(n.view().Nodes, func(row record.NodeRow) bool { return n.peer(row.ID).Answers() })
	if !judge.Returns(*n.view().row(n.id), inCompany) || n.refusedAt == w.view().height {
		return
	}
	request := record.Return{Node: n.id, Last: true}
	for _, d := range n.disks {
		d.checked = false
		if len(d.shards) > 0 {
			request.Disks = append(request.Disks, d.DiskRef)
		}
	}
	tx := endorse(w.ledger, n.identity, record.ReturnNode, request)
	if fault.Is(tx.Err, fault.Unavailable) {
		n.refusedAt = w.view().height
	}
	w.deliver(tx)
}

func (n *node) reportRoom() {
	if n.active() && n.view().row(n.id).Load.Full != n.full {
		send(n.world, n.identity, record.ReportRoom, record.RoomReport{Node: n.id, Full: n.full})
	}
}

// idleBalancing is a call of Rebalance that changed nothing. While it is current, it would
// be the same from any node, and is not worth its cost.
type idleBalancing struct {
	tx    *transaction
	avoid []string
}

func (n *node) rebalance() {
	w := n.world
	if !n.view().Unsettled {
		return
	}
	var silent []string
	for _, row := range n.view().Nodes {
		if row.Load.State == record.Active && n.peer(row.ID).Silent() {
			silent = append(silent, row.ID)
		}
	}
	if slices.Equal(w.idle.avoid, silent) && w.ledger.current(w.idle.tx) {
		return
	}
	tx := endorse(w.ledger, n.identity, record.Rebalance, record.Balancing{Node: n.id, Avoid: silent})
	if tx.Err == nil && len(tx.Writes) == 0 {
		w.idle = idleBalancing{tx, silent}
	}
	w.deliver(tx)
}
