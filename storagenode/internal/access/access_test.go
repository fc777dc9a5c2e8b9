package access

import (
	"crypto/x509"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/link"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// fakeLedger is enough of a ledger for a nodeapi.Directory.
type fakeLedger struct {
	*ledgertest.Fake
	noHistory
}

// noHistory has the methods that a guard never calls.
type noHistory struct{ nodeapi.Ledger }

// newGuard returns a guard, its ledger, and a certificate with the ledger's record of it.
func newGuard() (*Guard, *ledgertest.Fake, *x509.Certificate, record.Certificate) {
	l := fakeLedger{Fake: new(ledgertest.Fake)}
	contact := new(link.Link)
	contact.Heard(1, nil)
	cert := &x509.Certificate{RawSubjectPublicKeyInfo: []byte("key"), NotAfter: time.Now().Add(time.Hour)}
	return New(shelf.New("node0", "", 0), l, contact, nodeapi.NewDirectory(l)), l.Fake, cert, record.CertificateOf(cert)
}

func TestAnExpelledNodeIsRefusedWithinASecondWithNoEvent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, l, cert, recorded := newGuard()
		row := record.NodeRow{Node: record.Node{ID: "node1", Org: "org1", Cert: recorded}}
		ledgertest.Handle(l, record.Nodes, func(record.None) (record.NodeTable, error) {
			return record.NodeTable{Nodes: []record.NodeRow{row}}, nil
		})
		caller := Caller{Name: nodeapi.NodeCaller + "node1", Cert: cert}
		if err := g.AsNode(t.Context(), caller); err != nil {
			t.Fatal(err)
		}
		row.Expelled = true
		time.Sleep(990 * time.Millisecond)
		if err := g.AsNode(t.Context(), caller); !fault.Is(err, fault.Denied) {
			t.Errorf("it gets %v", err)
		}
	})
}

func TestTheChaincodeDecidesWhatAStandingCannot(t *testing.T) {
	tree, err := accesstree.Tree{}.Apply([]accesstree.Leaf{{Path: "space", Right: accesstree.Read, Key: []byte("key")}})
	if err != nil {
		t.Fatal(err)
	}
	proof, err := tree.Prove("space")
	if err != nil {
		t.Fatal(err)
	}
	const member = "reader@org1"
	for name, principal := range map[string]record.Principal{
		"a proof for an earlier root": {Name: member, Root: record.Hash{1}},
		"markers that are not listed": {Name: member, Root: tree.Root(), Unlisted: true},
	} {
		synctest.Test(t, func(t *testing.T) {
			g, l, cert, recorded := newGuard()
			ledgertest.Handle(l, record.GetStanding, func(q record.StandingQuery) (record.Standing, error) {
				if !q.Partial {
					t.Error("the node asks for a standing of unbounded size")
				}
				return record.Standing{Member: record.Member{Name: member, Cert: recorded}, Principals: []record.Principal{principal}}, nil
			})
			allowed := true
			ledgertest.Handle(l, record.CheckAccess, func(c record.AccessCheck) (record.Verdict, error) {
				return record.Verdict{Allowed: allowed && c.Member == member}, nil
			})
			read := func(path string) error {
				return g.checkProof(t.Context(), Caller{member, cert}, nodeapi.Read{Path: path, Claim: accesstree.Claim{Proof: proof}})
			}
			if err := errors.Join(read("space/a"), read("space/b")); err != nil || l.Calls(record.CheckAccess) != 1 {
				t.Errorf("%s: %v, after %d questions", name, err, l.Calls(record.CheckAccess))
			}
			if err := read("other/a"); !fault.Is(err, fault.Denied) {
				t.Errorf("%s: a path outside the leaf gets %v", name, err)
			}
			allowed = false
			time.Sleep(990 * time.Millisecond)
			if err := read("space/a"); !fault.Is(err, fault.Denied) {
				t.Errorf("%s: a second after the revoke it gets %v", name, err)
			}
		})
	}
}
