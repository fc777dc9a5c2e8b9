package chaincode

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// c rewrites what a's calls read as often as it can, and claims turns of its own.
func TestAnOrganisationThatClaimsTurnsGetsTenQuietSeconds(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	victim, bad := w.member("victim", "a"), w.admin("c")
	space := w.createSpace(bad, 1)
	grant := w.update(victim.name, leaf(space, accesstree.Read))
	grant.Claim = w.claim(bad, space)
	churn := func() []outcome {
		return []outcome{
			w.endorse(bad, record.UpdateTree, grant),
			w.endorse(bad, record.ResizeNode, record.Resizing{Node: "c1", Capacity: testDiskSize}),
			w.endorse(w.callers["c1"], record.Fence, record.NodeClusters{Node: "c1", Clusters: []uint64{1}}),
			w.endorse(w.callers["c1"], record.EnrolNode, record.NodeEnrolment{Node: "c1", Address: "127.0.0.1:2"}),
		}
	}
	stock := churn()
	claim := w.do(w.callers["a1"], record.ClaimTurns, record.TurnClaim{Node: "a1"})
	for _, o := range stock {
		if must(t, o.Err); o.InvalidatedBy(claim.Writes) == "" {
			t.Errorf("%s can be held back for a's turn", o.Function)
		}
	}
	quiet, free, rewrites := 0, 0, 0
	for range 120 {
		w.stated = -50 * time.Second
		rewrites += len(w.try(bad, record.ClaimTurns, record.TurnClaim{}).Writes)
		w.stated = 0
		own := w.endorse(w.callers["a1"], record.Fence, record.NodeClusters{Node: "a1", Clusters: []uint64{1}})
		if own.Err == nil {
			free++
		}
		if own.Err == nil && !slices.ContainsFunc(churn(), func(o outcome) bool { return !fault.Is(o.Err, fault.Stale) }) {
			quiet++
		}
		w.now = w.now.Add(time.Second)
	}
	if quiet != 30 || free < 90 || rewrites > 2 {
		t.Errorf("in 120 s, a could call in %d and had %d to itself; c rewrote its claim %d times", free, quiet, rewrites)
	}
	for _, o := range churn() {
		must(t, o.Err)
	}
}

func TestAHolderCannotSpoilARekeyByGivingUpLeaves(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	v.do(v.manager, record.BeginRekey, v.at(v.manager, v.space))
	v.do(v.writer, record.UpdateTree, v.update(v.writer.name, leaf(v.space, 0)))
	v.do(v.manager, record.FinishRekey, record.RekeyEnd{Access: v.at(v.manager, v.space), Epoch: 2})
}

func TestNewPrincipalsCannotTakeTheSlots(t *testing.T) {
	w := newWorld(t)
	w.addNodes(2, 2, 3)
	w.do(w.callers["c3"], record.ReportRoom, record.RoomReport{Node: "c3", Full: true})
	bad := w.admin("c")
	space := w.createSpace(bad, 1)
	for i := range 100 {
		role := fmt.Sprint("role:r", i, "@c")
		w.createRole(bad, role)
		w.change(bad, role, leaf(space, accesstree.Read))
	}
	if n := len(w.clusters()); n > 8 {
		t.Errorf("the trees have %d clusters", n)
	}
}

func TestDisksWithNowhereToGoHoldUpNoOtherRebuild(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	for _, node := range []string{"a1", "a2", "b1", "b2", "c1", "c2"} {
		w.addNode(node, node[:1], 1000)
	}
	for range 256 {
		c := decode[record.Cluster](t, w.openNew(w.admin("a"), record.Placing{Code: "rs-4+2"}).Payload)
		w.Apply(map[string][]byte{"opened/a/" + number(c.ID): nil})
	}
	c := call(w, w.admin("a"), record.OpenCluster, record.Placing{Code: "xor", Avoid: []string{"a1", "b2"}})
	w.lose("a1")
	w.lose("b1")
	for from := range uint64(2) {
		w.do(w.callers["c1"], record.Rebalance, record.Balancing{Node: "c1", From: c.ID - from})
	}
	w.confirm(c.ID, c.IndexOf("b1"), false)
}
