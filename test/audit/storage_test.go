//go:build unix

package audit_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func nodeIn(r gateway.StorageReport, node string) gateway.NodeAudit {
	return r.Nodes[slices.IndexFunc(r.Nodes, func(a gateway.NodeAudit) bool { return a.Node == node })]
}

func wantBlamed(t *testing.T, r gateway.StorageReport, nodes ...string) {
	t.Helper()
	var blamed []string
	for _, f := range r.Faults {
		blamed = append(blamed, f.Node)
	}
	if slices.Sort(nodes); !slices.Equal(slices.Compact(blamed), nodes) || (r.Confidence == 0) != (len(nodes) > 0) {
		t.Fatalf("want faults on %q, got %+v", nodes, r)
	}
}

// rewriteData changes the data files of a disk under its running node.
func rewriteData(t *testing.T, n *harness.Net, f rawFile, index int, change func(name string) error) (node string) {
	node = f.cluster.Disks[index].Node
	names, _ := filepath.Glob(filepath.Join(n.DiskDir(node, f.cluster.ID, index), "*.data"))
	for _, name := range names {
		harness.Check(t, change(name))
	}
	return node
}

func TestStorageAuditFindsLoss(t *testing.T) {
	t.Parallel()
	n := harness.Start(t, network.Options{Nodes: 4})
	ctx, c := t.Context(), n.As(auditor)
	audit := func(samples int) gateway.StorageReport { return harness.Must(c.AuditStorage(ctx, samples))(t) }
	exits(t, n, 0, "nothing is stored", "audit", "storage")

	// Under xor, each of three nodes gets a block for every 128 KiB or part of it.
	harness.Files{"/user1-org1/small": 1, "/user1-org1/large": 10<<17 + 1}.Put(t, n.As(owner))
	awaitPeers(t, n)
	small := openRaw(t, n, owner, "/user1-org1/small", 1)
	r, proved := audit(0), 0
	for _, node := range r.Nodes {
		proved += node.Proved
	}
	if wantBlamed(t, r); proved != 3*12 || r.Confidence != 1 || r.Bound != 0 || len(r.Nodes) != 4 {
		t.Errorf("got %+v", r)
	}
	exits(t, n, 0, "99% sure that no node lacks more than", "audit", "storage", "--samples", "3")

	exits(t, n, 4, "not an auditor", "--as", owner, "audit", "storage")
	exits(t, n, 2, "samples", "audit", "storage", "--samples", "100001")
	holder, challenge := small.cluster.Disks[0].Node, nodeapi.Challenge{ShardRef: small.shard(0)}
	_, err := small.Nodes.Bytes(ctx, holder, nodeapi.RouteChallenge, challenge)
	harness.Refused(t, "a challenge by the file's owner, who is no auditor", err, gateway.ErrDenied)
	harness.Must(n.RawAs(auditor).Nodes.Bytes(ctx, holder, nodeapi.RouteChallenge, challenge))(t)

	const parity = 2
	rotten := rewriteData(t, n, small, parity, func(name string) error { return harness.Flip(name, 0.5) })
	if r = audit(0); nodeIn(r, rotten).Failed != 1 {
		t.Errorf("one parity block is wrong, and the report is %+v", r)
	}
	wantBlamed(t, r, rotten)
	harness.Must(c.Scrub(ctx))(t)
	wantBlamed(t, audit(0))

	emptied := rewriteData(t, n, small, 0, func(name string) error { return os.Truncate(name, 0) })
	wantBlamed(t, fromJSON[gateway.StorageReport](t, exits(t, n, 1, "found 1 fault", "audit", "storage", "--json")), emptied)
	harness.Must(c.Scrub(ctx))(t)

	idle := r.Nodes[slices.IndexFunc(r.Nodes, func(a gateway.NodeAudit) bool { return a.Blocks == 0 })].Node
	n.Kill(rotten, idle)
	if r = audit(0); nodeIn(r, rotten).Unanswered != 12 {
		t.Errorf("%s is down, and the report is %+v", rotten, r)
	}
	wantBlamed(t, r, rotten, idle)
	exits(t, n, 1, rotten+" does not answer", "audit", "storage")
}
