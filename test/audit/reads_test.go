//go:build unix

package audit_test

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/harness"
)

// rawFile is the first segment of a version, as a reader without the client asks for it.
type rawFile struct {
	harness.Raw
	opening record.Opening
	record.OpenFile
	cluster record.Cluster
}

// openRaw takes a member whose own tree has a leaf for the file's whole space.
func openRaw(t *testing.T, n *harness.Net, member, path string, version int) rawFile {
	ctx, raw := t.Context(), n.RawAs(member)
	opaque := harness.Must(n.As(member).Receipt(ctx, path, version))(t).OpaquePath
	space, _, _ := strings.Cut(opaque, "/")
	principal := harness.Must(raw.Nodes.Principal(ctx, member))(t)
	tree := harness.Must(raw.Nodes.SyncTree(ctx, principal, accesstree.Tree{}))(t)
	claim := accesstree.Claim{Proof: harness.Must(tree.Prove(space))(t)}
	opening := record.Opening{Access: record.Access{Path: opaque, Claim: claim}, Version: version}
	opened := harness.Must(ledger.Ask(ctx, raw.Ledger.Query, record.Open, []record.Opening{opening}))(t)
	return rawFile{raw, opening, opened.Files[0], opened.Clusters[0]}
}

func (f rawFile) shard(index int) nodeapi.ShardRef {
	return nodeapi.ShardRef{
		DiskRef: record.DiskRef{Cluster: f.cluster.ID, Index: index},
		Segment: f.Version.Parts[0].Segment, Code: f.Version.Code, Size: int(f.Version.Size),
	}
}

func (f rawFile) read(t *testing.T, index int) error {
	_, err := f.Nodes.Bytes(t.Context(), f.cluster.Disks[index].Node, nodeapi.RouteRead, nodeapi.Read{
		ShardRef: f.shard(index), Count: 1, Path: f.opening.Path, Version: f.Version.Number, Claim: f.opening.Claim,
	})
	return err
}

func (f rawFile) wantUnlogged(t *testing.T, what string) {
	t.Helper()
	for i := range f.cluster.Disks {
		if err := f.read(t, i); !errors.Is(err, gateway.ErrDenied) || !strings.Contains(err.Error(), "the space logs reads") {
			t.Errorf("%s: disk %d answers %v", what, i, err)
		}
	}
}

func testLoggedReads(t *testing.T, n *harness.Net) {
	ctx, c, content := t.Context(), n.As(owner), []byte("you have been served")
	harness.Must(c.CreateSpace(ctx, "notices", gateway.SpaceOptions{LogReads: true}))(t)
	harness.Check(t, c.Grant(ctx, "/notices", partner, gateway.Read, gateway.GrantOptions{}))
	put(t, c, "/notices/writ", content)
	put(t, c, "/notices/writ", content)
	reads := gateway.AuditFilter{Space: "notices", Action: "read"}
	awaitPeers(t, n)

	first := openRaw(t, n, partner, "/notices/writ", 1)
	first.wantUnlogged(t, "before the read is logged")
	wantStory(t, wholeLog(t, c, reads))
	harness.Must(ledger.Do(ctx, first.Ledger.Submit, record.LogRead, first.opening))(t)
	awaitPeers(t, n)
	for i := range first.cluster.Disks {
		harness.Check(t, first.read(t, i))
	}
	openRaw(t, n, partner, "/notices/writ", 2).wantUnlogged(t, "another version")
	openRaw(t, n, owner, "/notices/writ", 1).wantUnlogged(t, "another reader")

	var got bytes.Buffer
	if harness.Must(c.Get(ctx, "/notices/writ", &got))(t); !bytes.Equal(got.Bytes(), content) {
		t.Errorf("read %q", got.Bytes())
	}
	logged := wholeLog(t, c, reads)
	if wantStory(t, logged, "user1@org2 read /notices/writ", "user1@org1 read /notices/writ"); logged[0].Version != 1 || logged[1].Version != 2 {
		t.Errorf("the log has the wrong versions: %+v", logged)
	}

	put(t, c, "/user1-org1/unlogged", content)
	harness.Must(c.Get(ctx, "/user1-org1/unlogged", io.Discard))(t)
	wantStory(t, wholeLog(t, c, gateway.AuditFilter{Space: "user1-org1", Action: "read"}))
}
