//go:build unix

package audit_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/csv"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-gateway/pkg/identity"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/harness"
)

var tag = regexp.MustCompile(`/[0-9a-f]{12}\b`)

// story reduces entries to who did what, with a # for each hidden name.
func story(entries []gateway.AuditEntry) (lines []string) {
	for _, e := range entries {
		line := strings.Join([]string{e.Member, e.Action, e.Path, e.To, e.Target}, " ")
		lines = append(lines, tag.ReplaceAllString(strings.Join(strings.Fields(line), " "), "/#"))
	}
	return lines
}

func wantStory(t *testing.T, entries []gateway.AuditEntry, want ...string) {
	t.Helper()
	if got := story(entries); !slices.Equal(got, want) {
		t.Errorf("the log reads\n%s\nand should read\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func testLog(t *testing.T, n *harness.Net) {
	ctx, c := t.Context(), n.As(owner)
	harness.Must(c.CreateSpace(ctx, "deals", gateway.SpaceOptions{}))(t)
	put(t, c, "/deals/private/plan", []byte("plan"))
	harness.Check(t, c.Grant(ctx, "/deals/shared", partner, gateway.Write, gateway.GrantOptions{}))
	awaitPeers(t, n)
	put(t, n.As(partner), "/deals/shared/offer", []byte("an offer"))
	awaitPeers(t, n)
	harness.Must(c.Move(ctx, "/deals/shared/offer", "/deals/private/offer"))(t)
	harness.Must(c.Remove(ctx, "/deals/private/plan", gateway.RemoveOptions{}))(t)
	awaitPeers(t, n)
	deals := gateway.AuditFilter{Space: "deals"}

	t.Run("names show only to those with the key", func(t *testing.T) {
		wantStory(t, wholeLog(t, c, deals),
			"user1@org1 space-create /deals",
			"user1@org1 grant /deals user1@org1",
			"user1@org1 put /deals/private/plan",
			"user1@org1 grant /deals/shared user1@org2",
			"user1@org2 put /deals/shared/offer",
			"user1@org1 move /deals/shared/offer /deals/private/offer",
			"user1@org1 remove /deals/private/plan")
		partial, blind := wholeLog(t, n.As(partner), deals), wholeLog(t, n.As(auditor), deals)
		wantStory(t, partial[2:],
			"user1@org1 put hidden:/deals/#/#",
			"user1@org1 grant /deals/shared user1@org2",
			"user1@org2 put /deals/shared/offer",
			"user1@org1 move /deals/shared/offer hidden:/deals/#/#",
			"user1@org1 remove hidden:/deals/#/#")
		if blind[2].Path != blind[6].Path || blind[2].Path != partial[2].Path || blind[2].Path == blind[5].To ||
			!strings.HasPrefix(blind[4].Path, blind[3].Path+"/") || !strings.HasPrefix(blind[4].Path, gateway.HiddenPrefix) {
			t.Errorf("hidden paths do not follow the real ones: %+v", blind)
		}
		harness.Must(c.Revoke(ctx, "/deals/shared", partner, gateway.GrantOptions{}))(t)
		awaitPeers(t, n)
		wantStory(t, wholeLog(t, n.As(partner), deals)[7:], "user1@org1 revoke hidden:/deals/# user1@org2")
	})
	t.Run("an entry names its transaction and block", func(t *testing.T) {
		e := wholeLog(t, c, deals)[4]
		block := harness.Must(n.RawAs(owner).Ledger.BlockOf(ctx, e.Tx))(t)
		info := harness.Must(c.Stat(ctx, "/deals/private/offer"))(t)
		if e.Block != block.GetHeader().GetNumber() || !e.Time.Equal(info.Modified) || e.Size != 8 || e.Version != 1 || e.Org != "org2" || e.Space != "deals" {
			t.Errorf("got %+v", e)
		}
	})
	t.Run("filters", func(t *testing.T) { testFilters(t, c) })
	t.Run("pages", func(t *testing.T) { testPages(t, c) })
	t.Run("a removed space and its successor", func(t *testing.T) {
		harness.Must(c.CreateSpace(ctx, "brief", gateway.SpaceOptions{}))(t)
		put(t, c, "/brief/old", nil)
		harness.Must(c.Remove(ctx, "/brief/old", gateway.RemoveOptions{}))(t)
		harness.Check(t, c.RemoveSpace(ctx, "brief"))
		wantStory(t, wholeLog(t, c, gateway.AuditFilter{Space: "brief", Action: "move"}))
		harness.Must(c.CreateSpace(ctx, "brief", gateway.SpaceOptions{}))(t)
		put(t, c, "/brief/new", nil)
		wantStory(t, wholeLog(t, c, gateway.AuditFilter{Space: "brief", Action: "put"}), "user1@org1 put hidden:/brief/#", "user1@org1 put /brief/new")
	})
	t.Run("command", func(t *testing.T) { testLogCommand(t, n) })
}

func testFilters(t *testing.T, c *gateway.Client) {
	all := wholeLog(t, c, gateway.AuditFilter{})
	middle := all[len(all)-4].Time
	for _, test := range []struct {
		gateway.AuditFilter
		keep func(gateway.AuditEntry) bool
	}{
		{gateway.AuditFilter{Member: partner}, func(e gateway.AuditEntry) bool { return e.Member == partner }},
		{gateway.AuditFilter{Org: "org3"}, func(e gateway.AuditEntry) bool { return e.Org == "org3" }},
		{gateway.AuditFilter{Space: "/deals/"}, func(e gateway.AuditEntry) bool { return e.Space == "deals" }},
		{gateway.AuditFilter{Action: "put", Org: "org1"}, func(e gateway.AuditEntry) bool { return e.Action == "put" && e.Org == "org1" }},
		{gateway.AuditFilter{Since: middle}, func(e gateway.AuditEntry) bool { return !e.Time.Before(middle) }},
		{gateway.AuditFilter{Until: middle}, func(e gateway.AuditEntry) bool { return e.Time.Before(middle) }},
	} {
		want := slices.DeleteFunc(slices.Clone(all), func(e gateway.AuditEntry) bool { return !test.keep(e) })
		// The nodes go on adding entries of their own.
		got := slices.DeleteFunc(wholeLog(t, c, test.AuditFilter), func(e gateway.AuditEntry) bool { return e.Block > all[len(all)-1].Block })
		if !slices.Equal(got, want) || len(got) == 0 || len(got) == len(all) {
			t.Errorf("%+v gives %d of %d entries, want %d", test.AuditFilter, len(got), len(all), len(want))
		}
	}
	for _, bad := range []gateway.AuditFilter{
		{Action: "delete"}, {Member: "user1"}, {Limit: -1}, {Space: "deals/shared"}, {Since: middle, Until: middle.Add(-time.Second)},
		{Cursor: "nonsense"}, {Cursor: "up-999999-0"}, {Cursor: "up-1--1"}, {Cursor: "up-1-0", NewestFirst: true},
	} {
		_, err := c.AuditLog(t.Context(), bad)
		harness.Refused(t, string(harness.Must(json.Marshal(bad))(t)), err, gateway.ErrInvalid)
	}
}

// testPages has concurrent puts share blocks, so that pages end inside them.
func testPages(t *testing.T, c *gateway.Client) {
	files := harness.Spread("/user1-org1/many", 24, 0).Put(t, c)
	f := gateway.AuditFilter{Space: "user1-org1", Action: "put"}
	want := wholeLog(t, c, f)
	f.Limit = 5
	up := wholeLog(t, c, f)
	f.NewestFirst = true
	down := wholeLog(t, c, f)
	if slices.Reverse(down); len(want) != len(files) || !slices.Equal(up, want) || !slices.Equal(down, want) {
		t.Errorf("%d puts show as %d in one page, %d upwards and %d downwards, or in another order", len(files), len(want), len(up), len(down))
	}
}

func testLogCommand(t *testing.T, n *harness.Net) {
	c := n.As(owner)
	harness.Must(c.CreateSpace(t.Context(), "=1+1", gateway.SpaceOptions{}))(t)
	put(t, c, "/=1+1/\x1b[2J\nforged line", nil)

	want := wholeLog(t, c, gateway.AuditFilter{Space: "deals"})
	got := fromJSON[[]gateway.AuditEntry](t, exits(t, n, 0, "", "audit", "log", "--space", "deals", "--since", "24h", "--json"))
	if !slices.Equal(got, want) {
		t.Errorf("JSON gives %+v, want %+v", got, want)
	}
	rows := harness.Must(csv.NewReader(strings.NewReader(exits(t, n, 0, "", "audit", "log", "--member", owner, "--format", "csv", "--newest-first", "--limit", "2"))).ReadAll())(t)
	if len(rows) != 3 || rows[0][6] != "space" || rows[1][6] != "'=1+1" || rows[1][5] != "put" {
		t.Errorf("CSV gives %q", rows)
	}
	if table := exits(t, n, 0, `\x1b[2J\nforged`, "audit", "log", "--space", "=1+1", "--action", "put"); strings.Count(table, "\n") != 2 {
		t.Errorf("a name broke the table:\n%s", table)
	}
	exits(t, n, 0, "[]", "audit", "log", "--format", "json", "--until", "2001-02-03")
	exits(t, n, 2, "put, read, remove", "audit", "log", "--action", "delete")
	exits(t, n, 2, "--since", "audit", "log", "--since", "01/02/2026")
	exits(t, n, 2, "--format", "audit", "log", "--format", "xml")
}

// contractAs reaches the chaincode in a way that can hold back an endorsed transaction.
func contractAs(t *testing.T, n *harness.Net, member string) *client.Contract {
	conn, _, id, err := profile.Dir(n.Dir()).Identity(member)
	harness.Check(t, err)
	to, roots := conn.Peers[0], x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(to.TLSRoot))
	security := credentials.NewTLS(&tls.Config{RootCAs: roots, ServerName: to.ServerName, Certificates: []tls.Certificate{id.TLS()}})
	link := harness.Must(grpc.NewClient(to.Address, grpc.WithTransportCredentials(security)))(t)
	t.Cleanup(func() { _ = link.Close() })
	creator, sign := harness.Must(identity.NewX509Identity(id.Org, id.Cert))(t), harness.Must(identity.NewPrivateKeySign(id.Key))(t)
	g := harness.Must(client.Connect(creator, client.WithSign(sign), client.WithClientConnection(link)))(t)
	return g.GetNetwork(conn.Channel).GetContract(conn.Chaincode)
}

func testConflictsStayOutOfTheLog(t *testing.T, n *harness.Net) {
	ctx, admin := t.Context(), n.As("admin@org1")
	request := harness.Must(json.Marshal(record.Auditorship{Member: "user2@org1", Auditor: false}))(t)
	proposal := harness.Must(contractAs(t, n, admin.Member()).NewProposal(record.SetAuditor.String(), client.WithBytesArguments(request)))(t)
	loser := harness.Must(proposal.EndorseWithContext(ctx))(t)
	harness.Check(t, admin.SetAuditor(ctx, "user2@org1", true))
	status := harness.Must(harness.Must(loser.SubmitWithContext(ctx))(t).StatusWithContext(ctx))(t)
	if status.Code != peer.TxValidationCode_MVCC_READ_CONFLICT {
		t.Fatalf("the transaction that was held back is %s", status.Code)
	}
	block := harness.Must(n.RawAs(owner).Ledger.Block(ctx, status.BlockNumber))(t)
	if !slices.ContainsFunc(block.GetData().GetData(), func(tx []byte) bool { return strings.Contains(string(tx), `"member-auditor"`) }) {
		t.Fatal("the block does not hold the loser's event")
	}
	latest := harness.Must(admin.AuditLog(ctx, gateway.AuditFilter{Member: admin.Member(), NewestFirst: true, Limit: 1}))(t)
	wantStory(t, latest.Entries, "admin@org1 member-auditor user2@org1")
	if latest.Entries[0].Tx == loser.TransactionID() {
		t.Error("the loser is in the log")
	}
}
