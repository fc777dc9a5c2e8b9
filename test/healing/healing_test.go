//go:build unix

// Package healing tests that a whole network balances and repairs itself.
package healing

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
	h "github.com/decstore/decstore/test/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

const (
	user = "user1@org1"
	home = "/user1-org1"
)

// start returns a network of small disks with a few dozen clusters' worth of files.
func start(t *testing.T, opts network.Options) (*h.Net, h.Files) {
	t.Helper()
	t.Parallel()
	opts.DiskSize = 1 << 20
	n := h.Start(t, opts)
	return n, h.Spread(home, 40, 1<<20).Put(t, n.As(user))
}

func nodeIn(s gateway.Status, id string) gateway.NodeStatus {
	return s.Nodes[slices.IndexFunc(s.Nodes, func(n gateway.NodeStatus) bool { return n.ID == id })]
}

func awaitState(n *h.Net, id, state string) gateway.Status {
	n.T.Helper()
	return n.AwaitStatus(id+" to be "+state+" in a healthy network", func(s gateway.Status) bool { return s.Healthy && nodeIn(s, id).State == state })
}

// layout gives the holder of every disk.
func layout(s gateway.Status) map[string]string {
	holders := map[string]string{}
	for _, c := range s.Clusters {
		for _, d := range c.Disks {
			holders[fmt.Sprint(c.ID, "-", d.Index)] = d.Node
		}
	}
	return holders
}

func TestLosingNodesOneAfterAnother(t *testing.T) {
	n, files := start(t, network.Options{LostAfter: time.Second})
	// The second loss leaves org1 with no node, so only the others can agree on it.
	for _, node := range []string{"node1", "node4", "node2"} {
		n.Wipe(node)
		if s := awaitState(n, node, "lost"); nodeIn(s, node).Disks != 0 || s.Survivable != 1 {
			t.Fatalf("after losing %s: %+v", node, s)
		}
		files.Verify(t, n.Fresh(user))
	}
	n.Fsck()
	h.Files{home + "/after": 3 << 20}.Put(t, n.As(user)).Verify(t, n.As(user))
}

// lose has a node declared lost by its admin, and waits until its disks are rebuilt.
func lose(t *testing.T, n *h.Net, node string) {
	t.Helper()
	n.Kill(node)
	n.Run("node", "lost", node)
	awaitState(n, node, "lost")
}

func comeBack(t *testing.T, n *h.Net, node string) gateway.Status {
	t.Helper()
	h.Check(t, n.StartNode(t.Context(), node))
	return awaitState(n, node, "up")
}

func fetched(s gateway.Status) (total int64) {
	for _, n := range s.Nodes {
		total += n.Fetched
	}
	return total
}

func TestAReturningNode(t *testing.T) {
	n, files := start(t, network.Options{})
	c := n.As(user)
	h.Must(c.Scrub(t.Context()))(t)
	before := n.AwaitHealthy()

	t.Log("with its disks unchanged, nothing moves")
	lose(t, n, "node2")
	rebuilt := fetched(n.Status())
	if rebuilt < nodeIn(before, "node2").Used {
		t.Fatalf("the rebuild fetched only %d bytes", rebuilt)
	}
	if after := comeBack(t, n, "node2"); fetched(after) != rebuilt || !maps.Equal(layout(after), layout(before)) {
		t.Fatalf("the return fetched %d bytes, and left the disks at %v, not %v", fetched(after)-rebuilt, layout(after), layout(before))
	}

	t.Log("after missing puts and deletes, only the difference moves")
	lose(t, n, "node2")
	var removed []string
	for i := 2; i < 40; i += 8 {
		path := fmt.Sprint(home, "/file-", i)
		h.Must(c.Remove(t.Context(), path, gateway.RemoveOptions{}))(t)
		delete(files, path)
		removed = append(removed, path)
	}
	h.Must(c.Scrub(t.Context()))(t)
	added := 0
	for path, size := range h.Spread(home+"/new", 20, 100<<10).Put(t, n.Fresh(user)) {
		files[path], added = size, added+size
	}
	after := comeBack(t, n, "node2")
	if got := nodeIn(after, "node2"); got.Fetched > int64(added) || got.Disks < nodeIn(before, "node2").Disks-1 {
		t.Fatalf("after %d bytes were added, the node came back as %+v", added, got)
	}
	for _, path := range removed {
		_, err := c.Stat(t.Context(), path)
		h.Refused(t, "a deleted file", err, gateway.ErrNotFound)
	}
	for _, cluster := range after.Clusters {
		for _, d := range cluster.Disks {
			if d.Node == "node2" && d.Used > cluster.Disks[(d.Index+1)%3].Used {
				t.Errorf("the node kept deleted shards: %+v", cluster)
			}
		}
	}

	t.Log("with an empty folder, it has to fetch all that it is given")
	lose(t, n, "node2")
	h.Check(t, os.RemoveAll(n.NodeDir("node2")))
	if got := nodeIn(comeBack(t, n, "node2"), "node2"); got.Disks == 0 || got.Fetched < got.Used*9/10 {
		t.Fatalf("the empty node came back as %+v", got)
	}

	t.Log("and so it has if it was never declared lost")
	n.Wipe("node2")
	comeBack(t, n, "node2")
	n.Fsck()
	n.Kill("node1", "node4")
	files.Verify(t, n.Fresh(user))
}

func TestASecondFailureIsReportedAndHeals(t *testing.T) {
	n, files := start(t, network.Options{LostAfter: 2 * time.Second})
	c, before := n.As(user), n.AwaitHealthy()
	victims := []string{before.Clusters[0].Disks[0].Node, before.Clusters[0].Disks[1].Node}
	doomed := map[uint64]bool{}
	for _, cluster := range before.Clusters {
		held := slices.DeleteFunc(slices.Clone(cluster.Disks), func(d gateway.DiskStatus) bool { return !slices.Contains(victims, d.Node) })
		doomed[cluster.ID] = len(held) == 2
	}
	var want []string
	safe := h.Files{}
	for path, size := range files {
		if slices.ContainsFunc(h.Must(c.Stat(t.Context(), path))(t).Clusters, func(id uint64) bool { return doomed[id] }) {
			want = append(want, path)
		} else {
			safe[path] = size
		}
	}
	if slices.Sort(want); len(want) == 0 || len(safe) == 0 {
		t.Fatalf("%d files are doomed and %d safe", len(want), len(safe))
	}

	n.Kill(victims...)
	n.AwaitStatus("every other cluster to be repaired", func(s gateway.Status) bool {
		return nodeIn(s, victims[0]).State == "lost" && nodeIn(s, victims[1]).State == "lost" && !slices.ContainsFunc(s.Clusters, func(c gateway.ClusterStatus) bool {
			return !doomed[c.ID] && slices.ContainsFunc(c.Disks, func(d gateway.DiskStatus) bool { return !d.Complete })
		})
	})
	var got []string
	for _, f := range h.Must(c.Check(t.Context(), false))(t).Faults {
		if f.Path != "" {
			got = append(got, f.Path)
		}
	}
	if slices.Sort(got); !slices.Equal(got, want) || n.Status().Survivable >= 0 {
		t.Errorf("fsck names %q, and the unreadable files are %q", got, want)
	}
	safe.Verify(t, n.Fresh(user))

	comeBack(t, n, victims[1])
	files.Verify(t, n.Fresh(user))
	n.Fsck()
}

// fullest returns the clusters that hold most data first.
func fullest(s gateway.Status) []gateway.ClusterStatus {
	return slices.SortedFunc(slices.Values(s.Clusters), func(a, b gateway.ClusterStatus) int { return int(b.Disks[0].Used - a.Disks[0].Used) })
}

func TestScrubMendsDamageAndFreesSpace(t *testing.T) {
	n, files := start(t, network.Options{})
	n.Run("scrub") // which also writes the indexes
	clusters := fullest(n.AwaitHealthy())
	for what, damage := range map[string]func() error{
		"a data shard":   func() error { return h.Flip(n.DiskFiles(clusters[0], 0, "*.data")[0], 0.5) },
		"a parity shard": func() error { return h.Flip(n.DiskFiles(clusters[1], 2, "*.data")[0], 0.5) },
		"an index":       func() error { return h.Flip(n.DiskFiles(clusters[2], 1, "*.index")[0], 0.5) },
		"a file's end":   func() error { return os.Truncate(n.DiskFiles(clusters[3], 1, "*.data")[0], 1000) },
		"a whole disk":   func() error { return os.RemoveAll(n.DiskDir(clusters[4].Disks[0].Node, clusters[4].ID, 0)) },
	} {
		h.Check(t, damage())
		for range 2 { // the first changes nothing
			if got := h.Command(t, n.Dir(), nil, "fsck", "--deep"); got.Code != 1 {
				t.Errorf("with damage to %s, fsck gives %+v", what, got)
			}
		}
		n.Run("scrub")
		n.Run("fsck", "--deep")
	}
	files.Verify(t, n.As(user))

	n.Run("rm", "-r", home)
	n.Run("scrub")
	if left := h.FolderSize(filepath.Join(n.Dir(), "nodes")); left > 64<<10 {
		t.Errorf("the nodes still hold %d bytes", left)
	}
	awaitReleased(n)
}

// awaitReleased waits until every empty cluster has given its slots back, also those
// that A1 began to move when the first ones did.
func awaitReleased(n *h.Net) {
	n.T.Helper()
	n.AwaitStatus("empty clusters to be released", func(s gateway.Status) bool {
		return s.Healthy && !slices.ContainsFunc(s.Clusters, func(c gateway.ClusterStatus) bool { return c.Trees == 0 })
	})
}
