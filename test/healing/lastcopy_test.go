//go:build unix

package healing

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
	"github.com/decstore/decstore/network"
	h "github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
)

// Nobody lies here. One node is down and drained while another has lost its disks.
func TestARetiredNodeKeepsAndGivesTheLastCopies(t *testing.T) {
	n, files := start(t, network.Options{})
	n.AwaitHealthy()
	admin := n.RawAs("admin@org1")
	n.Kill("node1")
	n.Wipe("node2")
	n.Wipe("node5")
	h.Check(t, n.StartNode(t.Context(), "node2"))
	h.Check(t, n.StartNode(t.Context(), "node5"))
	n.Run("node", "lost", "node1")
	n.Run("node", "drain", "node1")
	awaitRow(t, admin, "node1", "retired", func(row record.NodeRow) bool { return row.Load.State == record.Retired })
	if s := n.Status(); s.Survivable >= 0 {
		t.Fatalf("no data is out of reach, so node1 has no last copy: %q", s.Problems)
	}

	h.Check(t, n.StartNode(t.Context(), "node1"))
	n.AwaitHealthy()
	files.Verify(t, n.Fresh(user))
	n.Fsck()
	h.Eventually(t, func() error {
		if left := h.Must(os.ReadDir(filepath.Join(n.NodeDir("node1"), "disks")))(t); len(left) > 0 {
			return fmt.Errorf("the clusters are whole, and node1 keeps %v", left)
		}
		return nil
	})
}

// claimEverything has a node of org3, whose daemon is not running, return with every disk
// that it ever had, and confirm at once each move that it is given. It returns how many.
func claimEverything(t *testing.T, n *h.Net, node string) (confirmed int) {
	t.Helper()
	raw := n.RawNode(node, "org3")
	for _, c := range clusters(t, raw) {
		for index, d := range c.Disks {
			if slices.Contains(d.Former, node) {
				h.Check(t, submit(t, raw, record.ReturnNode, record.Return{Node: node, Disks: []record.DiskRef{{Cluster: c.ID, Index: index}}}))
			}
		}
	}
	for _, c := range clusters(t, raw) {
		for index, d := range c.Disks {
			if d.Move == nil || d.Move.To != node {
				continue
			}
			move := record.MoveRef{DiskRef: record.DiskRef{Cluster: c.ID, Index: index}, Node: node, Since: d.Move.Since}
			if submit(t, raw, record.FinishMove, move) == nil {
				confirmed++
			}
		}
	}
	return confirmed
}

var outsideOrg3 = []string{"node1", "node2", "node4", "node5"}

// loseOrg3 has org3 declare its two nodes lost, and waits until the others have rebuilt their disks.
func loseOrg3(n *h.Net) {
	n.T.Helper()
	n.Kill("node3", "node6")
	n.Run("node", "lost", "node6")
	n.Run("node", "lost", "node3")
	n.AwaitHealthy()
}

// Only org3 acts. It leaves a trail of former holders, and has them come back with no data.
func TestOneOrganisationCannotTakeTwoDisksByLosingAndReturning(t *testing.T) {
	long.Only(t, "the guard's tests and the simulator cover this without a network")
	n, files := start(t, network.Options{})
	n.AwaitHealthy()
	loseOrg3(n)
	third := h.Must(n.AddNode(t.Context(), "org3", 0))(t)
	n.AwaitStatus("the new node to get its disks", func(s gateway.Status) bool { return s.Healthy && nodeIn(s, third).Disks > 0 })

	// A return that never ends keeps the old nodes from being given the rebuilds.
	for _, node := range []string{"node3", "node6"} {
		h.Check(t, submit(t, n.RawNode(node, "org3"), record.ReturnNode, record.Return{Node: node}))
	}
	n.Wipe(third)
	n.Run("node", "lost", third)
	for range 2 {
		for _, node := range []string{"node3", "node6"} {
			t.Logf("%s confirmed %d moves", node, claimEverything(t, n, node))
		}
		converge(t, n.RawAs(user), outsideOrg3...)
	}
	files.Verify(t, n.Fresh(user))
}

// putBadParity records, in one cluster, a segment of a member's own whose shards do not belong together.
func putBadParity(t *testing.T, writer h.Raw, access record.Access, c record.Cluster) {
	t.Helper()
	layout := shard.Layout{Code: h.Must(erasure.Parse(c.Code))(t), Size: 100}
	segment := record.Sealed{Nonce: record.NewID(), Size: layout.Size}
	bundle := record.Bundle{Cluster: c.ID, Generation: c.Generation}
	for index, d := range c.Disks {
		block := h.Content(d.Node, layout.BlockLen(0))
		digest := shard.Digest(block)
		segment.Roots = append(segment.Roots, shard.Root(digest[:]))
		head := nodeapi.Store{
			DiskRef: record.DiskRef{Cluster: c.ID, Index: index}, Generation: c.Generation,
			Shards: []nodeapi.Shard{{Nonce: segment.Nonce, Size: segment.Size, Root: segment.Roots[index]}},
		}
		bundle.Signatures = append(bundle.Signatures, h.Must(writer.Nodes.Store(t.Context(), d.Node, head, [][]byte{block}))(t))
	}
	bundle.Segments = []record.Sealed{segment}
	write := record.Write{
		Path: fmt.Sprint(access.Path, "/bad", c.ID), SegmentSize: record.MinSegmentSize, Segments: [][2]int{{0, 0}},
		Finish: &record.Finish{Size: int64(segment.Size), Key: record.WrappedKey{Epoch: 1, Key: []byte("key")}},
	}
	batch := record.PutBatch{Bundles: []record.Bundle{bundle}, Claims: []accesstree.Claim{access.Claim}, Writes: []record.Write{write}}
	if written := h.Must(ledger.Do(t.Context(), writer.Ledger.Submit, record.Put, batch))(t); written[0].Error != "" || len(written[0].Resend) > 0 {
		t.Fatalf("the segment was not recorded: %+v", written[0])
	}
}

// ownSpace returns a member's access to the one space that it has.
func ownSpace(t *testing.T, r h.Raw, member, space string) record.Access {
	t.Helper()
	path := h.Must(ledger.Ask(t.Context(), r.Ledger.Query, record.GetSpaces, record.SpacesQuery{Name: space}))(t)[0].ID.String()
	tree := h.Must(r.Nodes.SyncTree(t.Context(), h.Must(r.Nodes.Principal(t.Context(), member))(t), accesstree.Tree{}))(t)
	return record.Access{Path: path, Claim: accesstree.Claim{Proof: h.Must(tree.Prove(path))(t)}}
}

func TestBadParityMakesNoDiskIncompleteAndOpensNoWayBack(t *testing.T) {
	long.Only(t, "the simulator's rogue writes bad parity too")
	n, files := start(t, network.Options{})
	n.Run("scrub")
	n.AwaitHealthy()
	writer := n.RawAs("user1@org3")
	access := ownSpace(t, writer, "user1@org3", "user1-org3")
	for _, c := range clusters(t, writer) {
		putBadParity(t, writer, access, c.Cluster)
	}
	loseOrg3(n)
	for _, c := range clusters(t, writer) {
		if slices.ContainsFunc(c.Disks, func(d record.Disk) bool { return d.Incomplete }) {
			t.Errorf("after the rebuild, cluster %d is %+v", c.ID, c.Disks)
		}
	}
	third := h.Must(n.AddNode(t.Context(), "org3", 0))(t)
	n.AwaitStatus("the new node to get its disks", func(s gateway.Status) bool { return s.Healthy && nodeIn(s, third).Disks > 0 })
	n.Fsck()

	claimEverything(t, n, "node3")
	claimEverything(t, n, "node6")
	converge(t, n.RawAs(user), outsideOrg3...)
	for _, c := range clusters(t, writer) {
		inOrg3 := slices.DeleteFunc(slices.Clone(c.Disks), func(d record.Disk) bool { return slices.Contains(outsideOrg3, d.Planned()) })
		if len(inOrg3) > 1 {
			t.Errorf("org3 gets %d disks of cluster %d", len(inOrg3), c.ID)
		}
	}
	n.Kill(third)
	files.Verify(t, n.Fresh(user))
}
