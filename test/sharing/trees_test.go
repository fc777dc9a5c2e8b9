//go:build unix

package sharing

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

// forest is a network in which one member holds many roles, each with a tree.
type forest struct {
	*world
	owner, reader *member
	files         harness.Files
	roles         []string
}

// TestTrees takes one network through every change of nodes, in order.
func TestTrees(t *testing.T) {
	t.Parallel()
	w := newWorld(t, harness.Start(t, network.Options{DiskSize: 1 << 20, Capacity: 32 << 20}))
	f := &forest{world: w, owner: w.existing("user1@org1"), reader: w.existing("user1@org2"), files: harness.Files{}}
	harness.Files{f.owner.home + "/opens-clusters": 12 << 20}.Put(t, f.owner.Client)
	for i := range 12 {
		f.roles = append(f.roles, w.role(fmt.Sprint("r", i, "@org3"), f.reader))
	}
	f.share("first")
	held := f.verify()
	if counts := slices.Collect(maps.Values(held)); len(counts) != 6 || slices.Max(counts) > 2*slices.Min(counts) {
		t.Errorf("the nodes hold %v trees", held)
	}

	f.lie()

	joined := harness.Must(w.net.AddNode(t.Context(), "", 0))(t)
	w.net.AwaitStatus("the new node's share", func(s gateway.Status) bool {
		return s.Healthy && slices.ContainsFunc(s.Nodes, func(n gateway.NodeStatus) bool { return n.ID == joined && n.Disks > 0 })
	})
	if f.verify()[joined] == 0 {
		t.Error("the new node got no trees")
	}

	w.ok(w.net.As("admin@org1").DrainNode(t.Context(), "node1"))
	f.share("while draining")
	f.await("node1", "retired")
	if held := f.verify(); held["node1"] > 0 {
		t.Errorf("after the drain the nodes hold %v trees", held)
	}

	w.net.Kill("node2")
	f.readAfresh()
	w.ok(w.net.As("admin@org2").DeclareLost(t.Context(), "node2"))
	f.await("node2", "lost")
	f.share("while lost")
	if held := f.verify(); held["node2"] > 0 {
		t.Errorf("after the loss the nodes hold %v trees", held)
	}

	w.ok(w.net.StartNode(t.Context(), "node2"))
	harness.Eventually(t, func() error {
		if f.await("node2", "up"); f.verify()["node2"] == 0 {
			return fmt.Errorf("the returning node has no trees")
		}
		return nil
	})
	w.net.Fsck()
}

// share changes every role's tree.
func (f *forest) share(folder string) {
	files := harness.Spread(f.owner.home+"/"+folder, len(f.roles), 1000).Put(f, f.owner.Client)
	for i, path := range slices.Sorted(maps.Keys(files)) {
		f.owner.grant(path, f.roles[i], gateway.Read)
	}
	maps.Copy(f.files, files)
}

func (f *forest) await(node, state string) {
	f.Helper()
	f.net.AwaitStatus(node+" to be "+state, func(s gateway.Status) bool {
		return s.Healthy && slices.ContainsFunc(s.Nodes, func(n gateway.NodeStatus) bool { return n.ID == node && n.State == state })
	})
}

// afresh returns a client of the reader that has no cache.
func (f *forest) afresh() *gateway.Client {
	harness.Check(f, os.RemoveAll(f.reader.folder().Path("cache")))
	return f.net.Fresh(f.reader.name)
}

func (f *forest) readAfresh() {
	f.Helper()
	c := f.afresh()
	f.files.Verify(f, c)
	if grants := harness.Must(c.Grants(f.Context()))(f); len(grants) != len(f.files)+1 {
		f.Errorf("the reader holds %d grants, want its space and %d files", len(grants), len(f.files))
	}
}

func (f *forest) treeFile(p record.Principal, index int) string {
	sum := sha256.Sum256([]byte(p.Name))
	return filepath.Join(f.net.DiskDir(p.Holders[index], p.Home, index), "trees", hex.EncodeToString(sum[:16]))
}

// verify waits until every disk of every tree's home has it at the ledger's root, checks
// that access is unchanged, and returns how many trees each node holds.
func (f *forest) verify() (held map[string]int) {
	f.Helper()
	harness.Eventually(f, func() error {
		held = map[string]int{}
		for _, p := range harness.Must(ask[record.Rows[record.Principal]](f.owner, record.Principals, record.Page{}))(f).Rows {
			for index, node := range p.Holders {
				if tree, err := accesstree.Load(f.treeFile(p, index)); err != nil || tree.Root() != p.Root {
					return fmt.Errorf("%s lacks the present tree of %s (%w)", node, p.Name, err)
				}
				held[node]++
			}
		}
		return nil
	})
	f.readAfresh()
	return held
}

// lie has the holders of a tree, one more at a time, answer with a forged one. Last,
// the real nodes come back to find it on every disk.
func (f *forest) lie() {
	p, tree := f.owner.tree(f.roles[0])
	want := harness.Must(f.reader.Grants(f.Context()))(f)
	leaf := harness.Must(tree.Under(""))(f)[0]
	wantWho := harness.Must(f.owner.Who(f.Context(), f.owner.home))(f)
	leaf.Right = accesstree.Manage
	forged := harness.Must(tree.Apply([]accesstree.Leaf{leaf}))(f)
	var liars []*http.Server
	asked := make([]atomic.Bool, len(p.Holders))
	for index, node := range p.Holders {
		f.net.Kill(node)
		harness.Check(f, accesstree.Save(f.treeFile(p, index), forged))
		liars = append(liars, f.standIn(node, forged, &asked[index]))
		c := f.afresh()
		f.sameGrants("with "+node+" lying", harness.Must(c.Grants(f.Context()))(f), want...)
		f.sameGrants("who, with "+node+" lying", harness.Must(f.owner.Who(f.Context(), f.owner.home))(f), wantWho...)
	}
	for index, liar := range liars {
		if harness.Check(f, liar.Close()); !asked[index].Load() {
			f.Errorf("%s was never asked for a tree", p.Holders[index])
		}
	}
	f.net.Resume()
	f.net.AwaitHealthy()
	f.verify()
}

// standIn serves one tree, whichever is asked for, at a stopped node's address and with its identity.
func (f *forest) standIn(node string, tree accesstree.Tree, asked *atomic.Bool) *http.Server {
	row := harness.Must(f.owner.Nodes.Find(f.Context(), node))(f)
	id := harness.Must(pki.LoadMSP(f.dir().Path("node-identities", node), row.Org))(f)
	var listener net.Listener
	harness.Eventually(f, func() (err error) {
		listener, err = net.Listen("tcp", row.Address)
		return err
	})
	server := &http.Server{ReadHeaderTimeout: time.Minute, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var q nodeapi.TreeQuery
		if json.NewDecoder(r.Body).Decode(&q) != nil || q.Principal == "" {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		asked.Store(true)
		answer := tree.Encode()
		if r.URL.Path == nodeapi.RouteSync {
			answer, _ = tree.Answer(q.Sync)
		}
		_, _ = w.Write(answer)
	})}
	go func() { _ = server.Serve(nodeapi.Secure(listener, id)) }()
	f.Cleanup(func() { _ = server.Close() })
	return server
}
