package chaincode

import (
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func (w *world) openNew(c *caller, request record.Placing) outcome {
	for _, cluster := range w.clusters() {
		request.Skip = append(request.Skip, cluster.ID)
	}
	return w.try(c, record.OpenCluster, request)
}

func TestFullOrganisationsAreNamedAndNotCrowdedOut(t *testing.T) {
	w := newWorld(t)
	w.addNode("a1", "a", 1)
	w.addNode("b1", "b", 1)
	w.addNodes(0, 0, 3)
	owner, bad := w.member("owner", "a"), w.member("bad", "c")
	space, lax := w.createSpace(owner, 1), w.createSpace(bad, 2)
	if err := w.openNew(owner, record.Placing{Code: "xor", Space: record.ID{1}}).Err; !fault.Is(err, fault.Full) || !strings.Contains(err.Error(), "no room in a, b") {
		t.Fatalf("with a and b full: %v", err)
	}

	w.do(bad, record.SetSpace, record.SpaceChange{Access: w.at(bad, lax), AllowCrowding: new(true)})
	opened := w.openNew(bad, record.Placing{Code: "xor", Space: record.ID{2}})
	must(t, opened.Err)
	crowded := decode[record.Cluster](t, opened.Payload)
	if row := call(w, owner, record.Place, record.Placing{Code: "xor", Space: record.ID{1}, Skip: []uint64{1}}); row.ID != 0 {
		t.Errorf("another space is given the crowded cluster %v", row.Nodes())
	}
	put := func(c *caller, space string) record.Written {
		write := record.Write{Path: space + "/f", SegmentSize: record.MinSegmentSize, Segments: [][2]int{{0, 0}}}
		return call(w, c, record.Put, record.PutBatch{Bundles: []record.Bundle{w.bundle(c, crowded)}, Claims: []accesstree.Claim{w.claim(c, space)}, Writes: []record.Write{write}})[0]
	}
	if refused, taken := put(owner, space), put(bad, lax); len(refused.Resend) != 1 || taken.Error != "" {
		t.Errorf("puts into it give %+v, and with crowding allowed %+v", refused, taken)
	}
}

// With c's nodes draining only a and b serve, and two disks in one organisation would be the best spread.
func TestDrainingDoesNotMakeACrowdedClusterFit(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 2)
	owner := w.member("owner", "a")
	c := call(w, owner, record.OpenCluster, record.Placing{Code: "xor"})
	w.lose("a1")
	w.confirm(c.ID, c.IndexOf("a1"), false)
	w.addNode("a2", "a", 16)
	w.addNode("b2", "b", 16)
	for _, node := range []string{"c1", "c2"} {
		w.do(w.admin("c"), record.DrainNode, record.Named{Name: node})
		if row := call(w, owner, record.Place, record.Placing{Code: "xor"}); row.ID != 0 {
			t.Errorf("with %s draining, new segments go to %v", node, row.Nodes())
		}
	}
}

// A disk that lacks one shard still has the others, which a former holder must not displace.
func TestAFormerHolderCannotTakeAnIncompleteDiskThatIsNeeded(t *testing.T) {
	for _, otherIsWhole := range []bool{true, false} {
		w := newWorld(t)
		w.addNodes(1, 1, 1)
		c := call(w, w.admin("a"), record.OpenCluster, record.Placing{Code: "xor"})
		index := c.IndexOf("c1")
		w.addNode("d1", "d", 16)
		w.lose("c1")
		w.confirm(c.ID, index, true)
		w.do(w.callers["a1"], record.ReportComplete, record.Completeness{Node: "a1", Cluster: c.ID, Incomplete: !otherIsWhole})
		w.giveBack("c1", c.ID, index)
		if taken := w.cluster(c.ID).Disks[index].Planned() == "c1"; taken != otherIsWhole {
			t.Errorf("with a1's disk whole: %t, c1 gets its disk back: %t", otherIsWhole, taken)
		}
	}
}

func TestOneOrganisationCannotMakeAClusterLookFull(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	id := call(w, w.admin("a"), record.OpenCluster, record.Placing{Code: "xor"}).ID
	for _, step := range []struct {
		node       string
		used, want int64
	}{{"c1", testDiskSize, 0}, {"a1", 500, 500}, {"b1", 700, 700}, {"c1", 0, 500}, {"a1", 0, 0}} {
		w.do(w.callers[step.node], record.ReportUse, record.UseReport{Node: step.node, Cluster: id, Used: step.used})
		if got := recordAt[use](w, useKey(id)).Used; got != step.want {
			t.Errorf("after %+v the cluster has %d in use", step, got)
		}
	}
}

func (w *world) cluster(id uint64) *record.Cluster {
	return new(recordAt[record.Cluster](w, clusterKey(id)))
}

// confirm has the target of a disk's move confirm it.
func (w *world) confirm(id uint64, index int, incomplete bool) {
	w.t.Helper()
	move := w.cluster(id).Disks[index].Move
	if move == nil {
		w.t.Fatalf("disk %d of %+v is not moving", index, w.cluster(id))
	}
	ref := record.MoveRef{DiskRef: record.DiskRef{Cluster: id, Index: index}, Node: move.To, Since: move.Since, Incomplete: incomplete}
	w.do(w.callers[move.To], record.FinishMove, ref)
}

func (w *world) lose(node string) {
	w.do(w.admin(w.callers[node].Org), record.DeclareLost, record.Named{Name: node})
}

func (w *world) giveBack(node string, id uint64, index int) {
	w.do(w.callers[node], record.ReturnNode, record.Return{Node: node, Disks: []record.DiskRef{{Cluster: id, Index: index}}, Last: true})
}

// c1's disk is rebuilt in a, and then c2 gets a's other disk. Now c1 comes back for its own.
func TestAReturnNeverGivesAnOrganisationASecondDisk(t *testing.T) {
	for _, trick := range []string{"none", "the other disk is lost", "the rebuilt disk is incomplete"} {
		w := newWorld(t)
		w.addNodes(1, 1, 1)
		c := call(w, w.admin("a"), record.OpenCluster, record.Placing{Code: "xor"})
		first, second := c.IndexOf("c1"), c.IndexOf("a1")
		w.addNode("a2", "a", 16)
		w.lose("c1")
		w.confirm(c.ID, first, trick == "the rebuilt disk is incomplete")
		w.addNode("c2", "c", 16)
		w.lose("a1")
		w.confirm(c.ID, second, false)
		if trick == "the other disk is lost" {
			w.lose("c2")
		}
		w.giveBack("c1", c.ID, first)
		if d := w.cluster(c.ID).Disks; d[second].Node != "c2" || d[first].Planned() != "a2" {
			t.Errorf("%s: the disks are %+v", trick, d)
		}
	}
}

func TestAMoveIsDroppedIfTheClusterCanNoLongerRiskIt(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	c := call(w, w.admin("a"), record.OpenCluster, record.Placing{Code: "xor"})
	w.addNode("d1", "d", 16)
	w.do(w.admin("a"), record.DrainNode, record.Named{Name: "a1"})
	w.do(w.callers["c1"], record.Rebalance, record.Balancing{Node: "c1"})
	w.lose("b1")
	w.confirm(c.ID, c.IndexOf("a1"), false)
	if d := w.cluster(c.ID).Disks[c.IndexOf("a1")]; d.Node != "a1" || d.Move != nil {
		t.Errorf("on the word of d alone, the disk is %+v", d)
	}
}

func TestARebuildLeavesAFullNode(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	c := call(w, w.admin("a"), record.OpenCluster, record.Placing{Code: "xor"})
	w.addNode("a2", "a", 32)
	w.addNode("a3", "a", 16)
	w.lose("a1")
	for _, node := range []string{"a2", "a3"} {
		if got := w.cluster(c.ID).Disks[c.IndexOf("a1")].Planned(); got != node {
			t.Fatalf("the rebuild goes to %s, want %s", got, node)
		}
		w.do(w.callers["a2"], record.ReportRoom, record.RoomReport{Node: "a2", Full: true})
	}
	w.confirm(c.ID, c.IndexOf("a1"), false)
	w.do(w.callers["b1"], record.ReportRoom, record.RoomReport{Node: "b1", Full: true})
	if err := w.refusal(fault.Full, w.admin("a"), record.OpenCluster, record.Placing{Code: "xor"}); !strings.Contains(err.Error(), "no room in b") {
		t.Error(err)
	}
}

func TestReportsWithACauseKeepANodeFromReturning(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	report := func(by string, standing bool) {
		w.do(w.callers[by], record.ReportSilent, record.Silence{Node: by, Subject: "a1", Silent: standing, Cause: record.CauseSpotCheck})
	}
	back := record.Return{Node: "a1", Last: true}
	report("b1", true)
	w.lose("a1") // its own word must not wipe the first report, nor keep out the second
	report("c1", true)
	w.refuses(fault.Unavailable, w.callers["a1"], record.ReturnNode, back)

	w.do(w.admin("a"), record.DrainNode, record.Named{Name: "a1"})
	w.do(w.callers["b1"], record.Rebalance, record.Balancing{Node: "b1"})
	w.do(w.admin("a"), record.ResizeNode, record.Resizing{Node: "a1", Capacity: testDiskSize})
	if state := w.loadOf("a1").State; state != record.Lost {
		t.Errorf("by retiring and resizing, it is %s", state)
	}
	report("b1", false)
	w.do(w.callers["a1"], record.ReturnNode, back)
}
