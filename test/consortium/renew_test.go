package consortium

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/consortium/hostile"
	"github.com/decstore/decstore/test/harness"
)

const day = 24 * time.Hour

// pingAll returns each node's answer to a caller, by the node's id.
func pingAll(t *testing.T, raw harness.Raw, nodes ...string) map[string]error {
	answers := map[string]error{}
	for _, node := range nodes {
		_, answers[node] = raw.Nodes.Bytes(t.Context(), node, nodeapi.RoutePing, nil)
	}
	return answers
}

func wantAdmitted(t *testing.T, raw harness.Raw, nodes ...string) {
	t.Helper()
	for _, err := range pingAll(t, raw, nodes...) {
		harness.Check(t, err)
	}
}

// awaitRefusal waits until each of the nodes itself denies the caller, with the words.
func awaitRefusal(t *testing.T, raw harness.Raw, words string, nodes ...string) {
	t.Helper()
	harness.Eventually(t, func() error {
		for node, err := range pingAll(t, raw, nodes...) {
			if !errors.Is(err, gateway.ErrDenied) || !strings.HasPrefix(err.Error(), node+": ") || !strings.Contains(err.Error(), words) {
				return fmt.Errorf("%s answers %v, want a refusal with %q", node, err, words) //nolint:errorlint // it may be nil
			}
		}
		return nil
	})
}

func awaitTime(t *testing.T, at time.Time) {
	t.Helper()
	harness.Eventually(t, func() error {
		if !time.Now().After(at) {
			return fmt.Errorf("it is not yet %s", at)
		}
		return nil
	})
}

func TestRenewalAndExpiry(t *testing.T) {
	parallel(t)
	n := harness.Start(t, network.Options{Nodes: 3})
	nodes, ctx := []string{"node1", "node2", "node3"}, t.Context()
	files := harness.Spread("/user1-org1/own", 4, 200_000).Put(t, n.As("user1@org1"))
	shared := harness.Spread("/user1-org2/shared", 2, 200_000).Put(t, n.As("user1@org2"))
	harness.Check(t, n.As("user1@org2").Grant(ctx, "/user1-org2/shared", "user1@org1", gateway.Read, gateway.GrantOptions{}))
	awaitTime(t, time.Now().Add(time.Second)) // certificates tell their age in whole seconds
	warnings := func() string { return strings.Join(harness.Must(n.As("admin@org1").Status(ctx))(t).Warnings, "\n") }

	t.Run("a renewed member", func(t *testing.T) {
		old, key := n.RawAs("user1@org1"), harness.Must(n.RawAs("admin@org1").Nodes.Principal(ctx, "user1@org1"))(t).PublicKey
		wantAdmitted(t, old, nodes...)
		n.Run("member", "renew", "user1@org1")
		c := n.Fresh("user1@org1")
		files.Verify(t, c)
		shared.Verify(t, c)
		harness.Spread("/user1-org1/later", 2, 1000).Put(t, c).Verify(t, c)
		awaitRefusal(t, old, "certificate", nodes...)
		_, err := old.Ledger.Submit(ctx, record.Enrol.String(), hostile.Encode(record.Enrolment{PublicKey: key}))
		says(t, "enrolling the old certificate again", err, gateway.ErrDenied, "replaced by a newer one")
	})

	t.Run("a renewed node", func(t *testing.T) {
		before, old := layout(n), n.RawNode("node2", "org2")
		wantAdmitted(t, old, "node1", "node3")
		harness.Check(t, n.RenewNode(ctx, "node2", 0))
		awaitRefusal(t, old, "certificate", "node1", "node3")
		if after := layout(n); after != before {
			t.Errorf("the disks were at %s and are at %s", before, after)
		}
		// This client has known the node's old key, and every put needs the node's signature.
		harness.Spread("/user1-org2/later", 2, 1000).Put(t, n.As("user1@org2"))
		harness.Check(t, n.StopNode("node1"))
		shared.Verify(t, n.As("user1@org2"))
		harness.Check(t, n.StartNode(ctx, "node1"))
	})

	t.Run("a warning 30 days ahead", func(t *testing.T) {
		harness.Check(t, n.AddMember(ctx, "far@org2", network.MemberOptions{Admin: true, ValidFor: 31 * day}))
		if got := warnings(); strings.Contains(got, "certificate") {
			t.Errorf("31 days ahead, status warns: %s", got)
		}
		harness.Check(t, n.AddMember(ctx, "near@org2", network.MemberOptions{Admin: true, ValidFor: 29 * day}))
		harness.Check(t, n.RenewNode(ctx, "node3", 29*day))
		out := n.Run("status")
		for _, name := range []string{"near@org2", "node3"} {
			if want := "warning: the certificate of " + name + " expires on "; !strings.Contains(out, want) {
				t.Errorf("status lacks %q:\n%s", want, out)
			}
		}
	})

	t.Run("expiry", func(t *testing.T) { testExpiry(t, n, files) })
}

// layout describes where every disk is, once the network is healthy.
func layout(n *harness.Net) (text string) {
	var s gateway.Status
	harness.Check(n.T, json.Unmarshal([]byte(n.Run("status", "--wait", "2m", "--json")), &s))
	for _, c := range s.Clusters {
		for _, d := range c.Disks {
			text += fmt.Sprintf("%d.%d:%s ", c.ID, d.Index, d.Node)
		}
	}
	return text
}

// briefly gives user1@org1 and node3 certificates that are about to expire, and
// returns clients that have used them. On a slow machine it allows more time.
func briefly(t *testing.T, n *harness.Net) (c *gateway.Client, member, node harness.Raw, end time.Time) {
	dial := func(caller, msp, org string) (harness.Raw, error) {
		id := harness.Must(pki.LoadMSP(filepath.Join(n.Dir(), msp), org))(t)
		l, err := ledger.Dial(harness.Must(profile.Dir(n.Dir()).Connection())(t).Config, id)
		if err != nil {
			return harness.Raw{}, err
		}
		t.Cleanup(func() { _ = l.Close() })
		raw := harness.Raw{Ledger: l, Nodes: nodeapi.NewClient(nodeapi.NewDirectory(l), caller, id)}
		end = id.Cert.NotAfter
		return raw, errors.Join(slices.Collect(maps.Values(pingAll(t, raw, "node1", "node2")))...)
	}
	life := 2 * time.Second
	harness.Eventually(t, func() (err error) {
		life += life / 2
		if err = errors.Join(n.RenewNode(t.Context(), "node3", life), n.StartNode(t.Context(), "node3")); err == nil {
			node, err = dial(nodeapi.NodeCaller+"node3", "node-identities/node3", "org3")
		}
		if err = errors.Join(err, n.RenewMember(t.Context(), "user1@org1", life)); err == nil {
			member, err = dial("user1@org1", "members/user1@org1/msp", "org1")
		}
		if err == nil {
			c, err = gateway.Connect(t.Context(), n.Dir(), "user1@org1")
		}
		return err
	})
	t.Cleanup(func() { _ = c.Close() })
	return c, member, node, end
}

func testExpiry(t *testing.T, n *harness.Net, files harness.Files) {
	running, member, node, end := briefly(t, n)
	awaitTime(t, end)
	const path = "/user1-org1/own/file-1"

	_, err := running.Get(t.Context(), path, io.Discard)
	says(t, "a client that was running", err, gateway.ErrDenied, "user1@org1 expired on")
	exits(t, harness.Command(t, n.Dir(), nil, "get", path, "-"), 4, "user1@org1 expired on")
	awaitRefusal(t, member, "user1@org1 expired on", "node1", "node2")
	awaitRefusal(t, node, "node3 expired on", "node1", "node2")
	says(t, "calling an expired node", pingAll(t, n.RawAs("user1@org2"), "node3")["node3"], gateway.ErrUnavailable, "node3 expired on")
	out := n.Run("--as", "admin@org1", "status")
	for _, name := range []string{"user1@org1", "node3"} {
		if want := "the certificate of " + name + " expired on "; !strings.Contains(out, want) {
			t.Errorf("status lacks %q:\n%s", want, out)
		}
	}
	harness.Check(t, n.StopNode("node3"))
	if result := harness.Command(t, n.Dir(), nil, "node", "start", "node3"); result.Code == 0 || !strings.Contains(result.Stderr, "node3 expired on") {
		t.Errorf("starting an expired node gives exit code %d and %q", result.Code, result.Stderr)
	}

	n.Run("member", "renew", "user1@org1")
	n.Run("node", "renew", "node3")
	n.Run("node", "start", "node3")
	n.Run("status", "--wait", "2m")
	files.Verify(t, n.Fresh("user1@org1"))
}
