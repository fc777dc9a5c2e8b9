//go:build unix

// Package audit_test runs what auditors do against whole networks.
package audit_test

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

const (
	owner   = "user1@org1"
	partner = "user1@org2"
	auditor = "auditor@org1"
)

func TestMain(m *testing.M) { harness.Main(m) }

// TestAuditing holds the tests that leave their network whole.
func TestAuditing(t *testing.T) {
	t.Parallel()
	n := harness.Start(t, network.Options{Nodes: 3})
	t.Run("log", func(t *testing.T) { testLog(t, n) })
	t.Run("conflicts", func(t *testing.T) { testConflictsStayOutOfTheLog(t, n) })
	t.Run("logged reads", func(t *testing.T) { testLoggedReads(t, n) })
	t.Run("paths", func(t *testing.T) { testPathFilter(t, n) })
	t.Run("receipts", func(t *testing.T) { testReceipts(t, n) })
	t.Run("guessing", func(t *testing.T) { testGuessesCannotBeConfirmed(t, n) })
	t.Run("sound chain", func(t *testing.T) { testSoundChain(t, n) })
	t.Run("revoked member", func(t *testing.T) { testRevokedMemberAuditsNothing(t, n) })
}

func testRevokedMemberAuditsNothing(t *testing.T, n *harness.Net) {
	ctx, c := t.Context(), n.As("user2@org3")
	put(t, c, "/user2-org3/last", nil)
	r := harness.Must(c.Receipt(ctx, "/user2-org3/last", 0))(t)
	harness.Check(t, n.As("admin@org3").RevokeMember(ctx, c.Member()))
	_, err := c.AuditLog(ctx, gateway.AuditFilter{})
	harness.Refused(t, "the log", err, gateway.ErrDenied)
	_, err = c.AuditChain(ctx)
	harness.Refused(t, "the chain", err, gateway.ErrDenied)
	_, err = c.Verify(ctx, strings.NewReader(""), r)
	harness.Refused(t, "verify", err, gateway.ErrDenied)
	awaitPeers(t, n)
	if v := verify(t, n.As(partner), nil, r); !v.Valid {
		t.Errorf("the receipt ended with its member: %q", v.Differences)
	}
}

func put(t *testing.T, c *gateway.Client, path string, content []byte) {
	t.Helper()
	harness.Must(c.Put(t.Context(), path, bytes.NewReader(content), gateway.PutOptions{}))(t)
}

// awaitPeers waits until every organisation has the blocks that any of them has now.
func awaitPeers(t *testing.T, n *harness.Net) {
	t.Helper()
	var peers []*ledger.Client
	var highest uint64
	for _, org := range n.Orgs() {
		l := n.RawAs("admin@" + org).Ledger
		peers, highest = append(peers, l), max(highest, harness.Must(l.Height(t.Context()))(t))
	}
	for _, l := range peers {
		harness.Eventually(t, func() error {
			_, err := l.Block(t.Context(), highest-1)
			return err
		})
	}
}

// wholeLog follows the cursors to the end.
func wholeLog(t *testing.T, c *gateway.Client, f gateway.AuditFilter) (entries []gateway.AuditEntry) {
	t.Helper()
	for {
		page := harness.Must(c.AuditLog(t.Context(), f))(t)
		if f.Limit > 0 && len(page.Entries) > f.Limit {
			t.Fatalf("a page has %d entries, over the limit of %d", len(page.Entries), f.Limit)
		}
		entries = append(entries, page.Entries...)
		if f.Cursor = page.Next; f.Cursor == "" {
			return entries
		}
	}
}

// exits runs decstore, and checks its exit code and that it prints the given text.
func exits(t *testing.T, n *harness.Net, code int, text string, args ...string) string {
	t.Helper()
	r := harness.Command(t, n.Dir(), nil, args...)
	if r.Code != code || !strings.Contains(r.Stdout+r.Stderr, text) {
		t.Errorf("decstore %q: want exit %d and %q, got %d:\n%s%s", args, code, text, r.Code, r.Stdout, r.Stderr)
	}
	return r.Stdout
}

func fromJSON[T any](t *testing.T, text string) (v T) {
	t.Helper()
	harness.Check(t, json.Unmarshal([]byte(text), &v))
	return v
}
