//go:build unix

package release

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
)

// The release does not know xorhalf. Its programs may refuse, and must do no harm. The
// harness fails the test if one of its daemons crashes.
func TestReleaseDoesNoHarmToANewCode(t *testing.T) {
	long.Only(t, "it starts one more network of the last release")
	t.Parallel()
	const path = "/new/file"
	released, today := startRelease(t, 4)
	n := today.net()
	n.Kill("ledger", "chaincode-org1", "chaincode-org2", "chaincode-org3", "node2", "node3", "node4")
	today.run("up --detach")
	refusal := today.try(nil, "space create new --code xorhalf-2")
	if refusal.Code != 1 || !strings.Contains(refusal.Stderr, "needs a newer DecStore on node1;") {
		t.Fatalf("with one of the release's nodes, a new space gives %+v", refusal)
	}

	// xorhalf-2 has a disk on each of the four nodes. Then node1 goes back to the release.
	today.run("node stop node1")
	today.run("node start node1")
	today.run("space create new --code xorhalf-2")
	content := harness.Content(path, 300_000)
	today.put(path, content)
	clusters := slices.DeleteFunc(n.AwaitHealthy().Clusters, func(c gateway.ClusterStatus) bool { return c.Code != "xorhalf-2" })
	today.run("node stop node1")
	before := shardFiles(n, clusters, "node1")
	released.run("node start node1")

	released.writeLocal("local", []byte("x"))
	for _, line := range []string{"get " + path + " -", "put local /new/other"} {
		result := released.try(nil, line)
		if result.Code == 0 || result.Stdout != "" || !strings.Contains(result.Stderr, "is not a code") {
			t.Errorf("the release's `%s` gives %+v", line, result)
		}
	}
	released.run("ls /new")
	released.run("status")
	for _, s := range []shell{released, today} {
		for _, line := range []string{"scrub", "fsck --deep", "audit storage --samples 5"} {
			if result := s.try(nil, line); strings.Contains(result.Stderr, "goroutine ") {
				t.Errorf("%s crashes in `%s`:\n%s", s.build.name, line, result.Stderr)
			}
		}
	}
	today.mustGet(path, content)
	released.put("/user1-org1/other", content)
	released.mustGet("/user1-org1/other", content)

	today.run("node stop node1")
	if !maps.Equal(shardFiles(n, clusters, "node1"), before) {
		t.Error("the release's node has changed the shards of a code that it does not know")
	}
	today.run("node start node1")
	n.AwaitHealthy()
	today.run("fsck --deep")
}

// shardFiles returns the contents of the files that hold a node's shards of some clusters.
func shardFiles(n *harness.Net, clusters []gateway.ClusterStatus, node string) map[string]string {
	t := n.T
	t.Helper()
	files := map[string]string{}
	for _, c := range clusters {
		index := slices.IndexFunc(c.Disks, func(d gateway.DiskStatus) bool { return d.Node == node })
		dir := n.DiskDir(node, c.ID, index)
		for _, name := range harness.Must(fs.Glob(os.DirFS(dir), "*.data"))(t) {
			path := filepath.Join(dir, name)
			files[path] = string(harness.Must(os.ReadFile(path))(t))
		}
	}
	if len(files) == 0 {
		t.Fatalf("%s has no shards of the clusters %v", node, clusters)
	}
	return files
}
