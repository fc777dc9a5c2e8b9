//go:build unix

package consortium

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

// expel has org1 and org2 vote an organisation out, and returns once both their peers have the result.
func expel(n *harness.Net, org string) {
	t := n.T
	admins := []*ledger.Client{n.RawAs("admin@org1").Ledger, n.RawAs("admin@org2").Ledger}
	ballot := record.Ballot{Org: org, Motion: record.Expel}
	for i, admin := range admins {
		if tally := harness.Must(ledger.Do(t.Context(), admin.Submit, record.Vote, ballot))(t); tally.Carried != (i == 1) {
			t.Fatalf("after %d votes the tally is %+v", i+1, tally)
		}
	}
	harness.Eventually(t, func() error {
		orgs, err := ledger.Ask(t.Context(), admins[0].Query, record.Orgs, record.None{})
		if err == nil && !slices.ContainsFunc(orgs, func(o record.OrgRow) bool { return o.Name == org && o.Expelled }) {
			err = errors.New("the peer of org1 lacks the vote")
		}
		return err
	})
}

var nodeRefusal = regexp.MustCompile("has been revoked|is not on the channel")

// wantRefusedWithinASecond repeats a request until it is denied. It fails the test if
// one that began over a second after the vote is served, however slow the machine is.
func wantRefusedWithinASecond(t *testing.T, voted time.Time, what string, request func() error) {
	t.Helper()
	harness.Eventually(t, func() error {
		since := time.Since(voted)
		err := request()
		// A client whose own peer lacks the vote reports the nodes' refusals as too few shards.
		nodesRefuse := err != nil && nodeRefusal.MatchString(err.Error())
		if nodesRefuse || fault.Is(err, fault.Denied) {
			return nil
		}
		if err == nil && since > time.Second {
			t.Fatalf("%s is served %s after the vote", what, since)
		}
		return errors.Join(errors.New(what+" is not refused"), err)
	})
}

// rebuiltWithout reports whether every disk is complete and none is with an organisation.
func rebuiltWithout(s gateway.Status, org string) bool {
	for _, node := range s.Nodes {
		if node.Org == org && (node.State != "lost" || node.Disks > 0) {
			return false
		}
	}
	return !slices.ContainsFunc(s.Clusters, func(c gateway.ClusterStatus) bool {
		return slices.ContainsFunc(c.Disks, func(d gateway.DiskStatus) bool { return !d.Complete || d.MovingTo != "" })
	})
}

func TestAnOrganisationIsRemovedAndExpelled(t *testing.T) {
	needFabric(t, "the embedded ledger has no channel to remove an organisation from")
	for name, removedFirst := range map[string]bool{"removed first": true, "expelled first": false} {
		t.Run(name, func(t *testing.T) {
			parallel(t)
			ctx := t.Context()
			n := harness.Start(t, network.Options{})
			owner := n.As("user1@org1")
			files := harness.Spread("/user1-org1/before", 6, 600_000).Put(t, owner)
			harness.Check(t, owner.Grant(ctx, "/user1-org1/before", "user1@org3", gateway.Read, gateway.GrantOptions{}))
			outsider := n.As("user1@org3")
			var file *gateway.File
			harness.Eventually(t, func() (err error) {
				file, err = outsider.Open(ctx, "/user1-org1/before/file-5", 0)
				return err
			})
			if rebuiltWithout(n.AwaitHealthy(), "org3") {
				t.Fatal("org3 holds no disk")
			}

			// These go straight to the nodes, whatever the peer of org3 says. Each is
			// served first, so that the nodes remember the member.
			requests := map[string]func() error{
				"a download": func() error { return file.WriteRange(ctx, io.Discard, 0, 500_000) },
			}
			raw := n.RawAs("user1@org3")
			for _, node := range []string{"node1", "node2", "node4", "node5"} {
				requests["a call of "+node] = func() error {
					_, err := raw.Nodes.Bytes(ctx, node, nodeapi.RouteStatus, nil)
					return err
				}
			}
			for _, request := range requests {
				harness.Check(t, request())
			}
			if removedFirst {
				removeFromChannel(n, "org3")
				harness.Spread("/user1-org1/between", 2, 1000).Put(t, owner).Verify(t, owner)
			}
			expel(n, "org3")
			voted := time.Now()
			for what, request := range requests {
				wantRefusedWithinASecond(t, voted, what, request)
			}
			if !removedFirst {
				removeFromChannel(n, "org3")
			}

			after := harness.Spread("/user1-org1/after", 6, 600_000).Put(t, owner)
			theirs := harness.Spread("/user1-org2/after", 2, 1000).Put(t, n.Fresh("user1@org2"))
			n.AwaitStatus("the rebuild", func(s gateway.Status) bool { return rebuiltWithout(s, "org3") })
			n.Kill("node3", "node6", "peer-org3", "chaincode-org3", "node1")
			reader := n.Fresh("user1@org1")
			files.Verify(t, reader)
			after.Verify(t, reader)
			theirs.Verify(t, n.Fresh("user1@org2"))
			if report := harness.Must(reader.AuditChain(ctx))(t); len(report.Faults) > 0 {
				t.Errorf("the chain has the faults %v", report.Faults)
			}
		})
	}
}
