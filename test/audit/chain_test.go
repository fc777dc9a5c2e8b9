//go:build unix

package audit_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func testSoundChain(t *testing.T, n *harness.Net) {
	ctx := t.Context()
	r := fromJSON[gateway.ChainReport](t, exits(t, n, 0, "", "--as", auditor, "audit", "chain", "--json"))
	if len(r.Faults) > 0 || r.Valid < r.Blocks/2 || r.Signatures < r.Blocks+r.Valid {
		t.Errorf("got %+v", r)
	}
	put(t, n.As(owner), "/user1-org1/one-more-block", nil)
	awaitPeers(t, n)
	same := harness.Must(n.As(partner).AuditChainTo(ctx, r.Blocks))(t)
	if same.Head != r.Head || same.Verdicts != r.Verdicts || same.Invalid != r.Invalid {
		t.Errorf("org1 has %+v, and org2 %+v", r, same)
	}
	if next := harness.Must(n.RawAs(owner).Ledger.Block(ctx, r.Blocks))(t); fmt.Sprintf("%x", next.GetHeader().GetPreviousHash()) != r.Head {
		t.Errorf("the head %s is not the hash that the next block names", r.Head)
	}
	exits(t, n, 3, "has only", "audit", "chain", "--blocks", "1000000")
}

// blockFile returns the file in which org1 keeps its blocks.
func blockFile(t *testing.T, n *harness.Net) string {
	if harness.Ledger() == network.Embedded {
		return filepath.Join(n.Dir(), "ledger", "blocks")
	}
	found, _ := filepath.Glob(filepath.Join(n.Dir(), "*", "peer-org1", "data", "ledgersData", "chains", "chains", "*", "blockfile_000000"))
	if len(found) != 1 {
		t.Fatalf("org1's block files are %q", found)
	}
	return found[0]
}

func TestAlteredBlocksFailTheChain(t *testing.T) {
	t.Parallel()
	n := harness.Start(t, network.Options{Nodes: 3})
	ctx, c, l := t.Context(), n.As(owner), n.RawAs(owner).Ledger
	var receipts []gateway.Receipt
	var transactions [][]byte
	for i := range 4 {
		path := fmt.Sprint("/user1-org1/", i)
		put(t, c, path, nil)
		r := harness.Must(c.Receipt(ctx, path, 0))(t)
		receipts = append(receipts, r)
		transactions = append(transactions, harness.Must(l.Block(ctx, r.Block))(t).GetData().GetData()[0])
	}
	awaitPeers(t, n)
	before := harness.Must(c.AuditChain(ctx))(t)
	// This fills the audit index with the blocks as they were, which must not hide that they change.
	harness.Must(c.AuditLog(ctx, gateway.AuditFilter{Action: "put"}))(t)
	harness.Check(t, n.Down(ctx))

	// One block blames another member for its put. Another loses its framing.
	name := blockFile(t, n)
	data := harness.Must(os.ReadFile(name))(t)
	forged, garbled := receipts[0], receipts[2]
	at := bytes.Index(data, []byte(`"actor":"user1@org1","org":"org1","acts":[{"action":"put"`))
	copy(data[at:], `"actor":"user2@org1"`)
	copy(data[bytes.Index(data, transactions[2])-2:], "\xff\xff\xff\x7f")
	harness.Check(t, os.WriteFile(name, data, 0o600))
	n.Resume()

	c = n.Fresh(auditor)
	r := harness.Must(c.AuditChainTo(ctx, before.Blocks))(t)
	var blamed []uint64
	for _, f := range r.Faults {
		blamed = append(blamed, f.Block)
	}
	if len(before.Faults) > 0 || !slices.Equal(slices.Compact(blamed), []uint64{forged.Block, garbled.Block}) || r.Head != before.Head {
		t.Errorf("blocks %d and %d were altered; before, the report was %+v, and now it is %+v", forged.Block, garbled.Block, before, r)
	}
	exits(t, n, 1, fmt.Sprintf("block %d: its transactions do not have the hash", forged.Block), "audit", "chain")

	// Nothing else takes the altered block's word.
	harness.Check(t, os.RemoveAll(filepath.Join(n.Dir(), "cache")))
	_, err := c.AuditLog(ctx, gateway.AuditFilter{Action: "put"})
	harness.Refused(t, "the log", err, gateway.ErrDamaged)
	forged.Member = "user2@org1"
	_, err = c.Verify(ctx, bytes.NewReader(nil), forged)
	harness.Refused(t, "verify", err, gateway.ErrDamaged)

	if harness.Ledger() == network.Fabric {
		exits(t, n, 0, before.Verdicts, "--as", partner, "audit", "chain", "--blocks", fmt.Sprint(before.Blocks))
	}
}
