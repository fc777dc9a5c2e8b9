package chaincode

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/consortium/hostile"
)

// history makes random calls to the contract, and checks the tables after each.
type history struct {
	*world
	*rand.Rand
	orgs    int
	nodes   []string
	changed map[string]int // how often each function wrote something
}

func pick[T any](h *history, items []T) (item T) {
	if len(items) > 0 {
		item = items[h.IntN(len(items))]
	}
	return item
}

func (h *history) call(c *caller, function fmt.Stringer, request any) outcome {
	h.t.Helper()
	first := h.simulate(c, function.String(), hostile.Encode(request))
	o := h.try(c, function, request)
	if !reflect.DeepEqual(first.endorsed(), o.endorsed()) {
		h.t.Fatalf("%s %+v is not endorsed alike twice", function, request)
	}
	if len(o.Writes) > 0 {
		h.changed[function.String()]++
		if problems := h.tableProblems(); len(problems) > 0 {
			h.t.Fatalf("after transaction %d, %s %+v: %s", h.txs, function, request, problems[0])
		}
	}
	return o
}

func (h *history) register() {
	h.nodes = append(h.nodes, fmt.Sprint("n", len(h.nodes)))
	h.addNode(h.nodes[len(h.nodes)-1], fmt.Sprint("org", h.IntN(h.orgs)), 2+h.IntN(10))
}

func (h *history) open() {
	before, request := h.loads(), record.Placing{Code: pick(h, []string{"xor", "xor", "copy-2", "rs-3+2"}), Need: testDiskSize}
	for _, c := range h.clusters() {
		request.Skip = append(request.Skip, c.ID)
	}
	if o := h.call(h.admin("org0"), record.OpenCluster, request); o.Err == nil {
		if problem := h.crowding(decode[record.Cluster](h.t, o.Payload), before); problem != "" {
			h.t.Fatal("a new cluster: " + problem)
		}
	}
}

func (h *history) moves() (refs []record.MoveRef) {
	for _, c := range h.clusters() {
		for i, d := range c.Disks {
			if d.Move != nil {
				refs = append(refs, record.MoveRef{DiskRef: record.DiskRef{Cluster: c.ID, Index: i}, Node: d.Move.To, Since: d.Move.Since})
			}
		}
	}
	return refs
}

// comeBack lists the disks that the node had, or some of them, or ones that it never had.
func (h *history) comeBack(node string, last bool) {
	request := record.Return{Node: node, Last: last}
	for _, c := range h.clusters() {
		for i, d := range c.Disks {
			if had := d.Node == node || slices.Contains(d.Former, node); had != (h.IntN(6) == 0) {
				request.Disks = append(request.Disks, record.DiskRef{Cluster: c.ID, Index: i})
			}
		}
	}
	h.call(h.callers[node], record.ReturnNode, request)
}

func (h *history) step() {
	id := pick(h, h.nodes)
	node, admin, cluster := h.callers[id], h.admin(h.callers[id].Org), pick(h, h.clusters())
	holder, move := pick(h, cluster.Disks).Planned(), pick(h, h.moves())
	switch n := h.IntN(30); {
	case n < 1:
		h.register()
	case n < 6:
		h.open()
	case n < 8:
		h.call(admin, record.DeclareLost, record.Named{Name: id})
	case n < 9:
		h.call(node, record.ReportSilent, record.Silence{Node: id, Subject: pick(h, h.nodes), Silent: h.IntN(4) > 0})
	case n < 13:
		lost := slices.DeleteFunc(h.loads(), func(l record.Load) bool { return l.State != record.Lost && !l.Returning })
		if len(lost) > 0 {
			h.comeBack(pick(h, lost).Node, h.IntN(4) > 0)
		}
	case n < 14:
		h.call(admin, record.DrainNode, record.Named{Name: id})
	case n < 16:
		h.call(admin, record.ResizeNode, record.Resizing{Node: id, Capacity: int64(1+h.IntN(12)) * testDiskSize})
	case n < 20:
		h.call(node, record.Rebalance, record.Balancing{Node: id, From: h.Uint64N(8), Avoid: []string{pick(h, h.nodes)}[:h.IntN(2)]})
	case n < 24 && move.Node != "":
		move.Incomplete = h.IntN(8) == 0
		h.call(h.callers[move.Node], record.FinishMove, move)
	case n < 26 && move.Node != "":
		c := recordAt[record.Cluster](h.world, clusterKey(move.Cluster))
		move.Node = pick(h, c.Nodes())
		h.call(h.callers[move.Node], record.CancelMove, move)
	case holder == "":
	case n < 28:
		h.call(h.callers[holder], record.ReportUse, record.UseReport{Node: holder, Cluster: cluster.ID, Used: h.Int64N(2 * testDiskSize)})
	default:
		function := pick(h, []fmt.Stringer{record.Release, record.Fence, record.ReportHot, record.ReportHot})
		h.call(h.callers[holder], function, record.NodeClusters{Node: holder, Clusters: []uint64{cluster.ID}})
	}
}

// settle does what nodes do until nothing changes, with one more node so that some is active.
func (h *history) settle() {
	h.register()
	driver := h.nodes[len(h.nodes)-1]
	for _, l := range h.loads() {
		if l.Returning {
			h.comeBack(l.Node, true)
		}
	}
	for range 200 {
		changed := len(h.call(h.callers[driver], record.Rebalance, record.Balancing{Node: driver}).Writes) > 0
		for _, move := range h.moves() {
			changed = h.call(h.callers[move.Node], record.FinishMove, move).Err == nil || changed
		}
		if !changed {
			return
		}
	}
	h.t.Fatal("the moves never end")
}

func (h *history) checkSettled() {
	if moves := h.moves(); len(moves) > 0 {
		h.t.Errorf("nobody can finish or plan again %+v; the loads are %+v", moves, h.loads())
	}
	for _, c := range h.clusters() {
		stuck := slices.ContainsFunc(c.Disks, func(d record.Disk) bool { return h.loadOf(d.Node).State == record.Lost })
		if problem := h.crowding(c, h.loads()); problem != "" && !stuck {
			h.t.Error("once settled: " + problem)
		}
	}
}

func TestTablesAgreeThroughRandomHistories(t *testing.T) {
	t.Parallel()
	changed := map[string]int{}
	for seed := range uint64(8) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			h := &history{world: newWorld(t), Rand: rand.New(rand.NewPCG(seed, 0)), orgs: 2 + int(seed%4), changed: changed}
			for range 7 {
				h.register()
			}
			for range 120 {
				h.step()
			}
			h.settle()
			h.checkSettled()
		})
	}
	for _, function := range []fmt.Stringer{
		record.OpenCluster, record.DeclareLost, record.ReportSilent, record.ReturnNode, record.DrainNode, record.ResizeNode, record.Rebalance,
		record.FinishMove, record.CancelMove, record.ReportUse, record.ReportHot, record.Fence, record.Release,
	} {
		if changed[function.String()] == 0 {
			t.Errorf("no history changes anything with %s", function)
		}
	}
}
