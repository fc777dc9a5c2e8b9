package chaincode

import (
	"testing"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/consortium/hostile"
)

func ballot(org string, motion record.Motion) record.Ballot {
	return record.Ballot{Org: org, Motion: motion}
}

func TestExpellingEndsEveryRightAndReadmittingRestoresThem(t *testing.T) {
	w := newWorld(t)
	w.addNodes(2, 2, 1)
	a, b, c := w.admin("a"), w.admin("b"), w.admin("c")
	space := w.createSpace(a, 1)
	w.createRole(c, "role:r@c")
	w.do(c, record.ChangeRole, joining("role:r@c", b, 1))
	w.change(a, c.name, leaf(space, accesstree.Read))
	w.change(a, "role:r@c", leaf(space, accesstree.Read))
	proof, err := w.trees["role:r@c"].Prove(space)
	must(t, err)
	rights := func() [2]bool {
		return [2]bool{w.allowed(c, w.at(c, space)), w.allowed(b, record.Access{Path: space, Claim: accesstree.Claim{Role: "role:r@c", Proof: proof}})}
	}

	w.refuses(fault.Denied, w.member("user", "a"), record.Vote, ballot("c", record.Expel))
	w.refuses(fault.NotFound, a, record.Vote, ballot("typo", record.Expel))
	for range 2 {
		if tally := call(w, a, record.Vote, ballot("c", record.Expel)); tally.Carried || tally.Needed != 2 || len(tally.For) != 1 || rights() != [2]bool{true, true} {
			t.Fatalf("one organisation's vote gives %+v", tally)
		}
	}
	deciding := w.simulate(b, record.Vote.String(), hostile.Encode(ballot("c", record.Expel)))
	for _, o := range []outcome{
		w.do(c, record.Vote, ballot("b", record.Expel)),
		w.do(c, record.ResizeNode, record.Resizing{Node: "c1", Capacity: 8 * testDiskSize}),
		w.do(w.issue("new@c", "c", pki.Client), record.Enrol, record.Enrolment{PublicKey: memberKey}),
	} {
		if key := deciding.InvalidatedBy(o.Writes); key != "" {
			t.Errorf("%s makes the vote conflict over %s", o.Function, key)
		}
	}
	w.Apply(deciding.Writes)

	standing := call(w, a, record.GetStanding, record.StandingQuery{Name: c.name})
	row := call(w, a, record.Nodes, record.None{}).Nodes[4]
	if rights() != [2]bool{} || !standing.Member.Revoked || !row.Expelled || row.Load.State != record.Lost {
		t.Errorf("once expelled, it has the rights %v, the admin %+v and the node %+v", rights(), standing.Member.Revoked, row.Load)
	}
	w.refuses(fault.Denied, w.issue("newer@c", "c", pki.Admin), record.Enrol, record.Enrolment{PublicKey: memberKey})
	w.refuses(fault.Denied, w.callers["c1"], record.ReturnNode, record.Return{Node: "c1", Last: true})
	w.refuses(fault.Denied, c, record.Vote, ballot("a", record.Expel))
	if call(w, a, record.Vote, ballot("b", record.Expel)).Carried {
		t.Error("the vote of an expelled organisation still counts")
	}
	w.do(w.callers["a1"], record.Rebalance, record.Balancing{Node: "a1"})
	w.confirm(1, w.cluster(1).IndexOf("c1"), false)

	w.do(a, record.Vote, ballot("c", record.Readmit))
	w.do(b, record.Vote, ballot("c", record.Readmit))
	if rights() != [2]bool{true, true} {
		t.Errorf("once readmitted, it has the rights %v", rights())
	}
	if call(w, a, record.Vote, ballot("c", record.Expel)).Carried {
		t.Error("an old vote counted again")
	}
}

func TestAMajorityCountsOrganisationsThatEnrolledUnderTheFirstRelease(t *testing.T) {
	w := newWorld(t)
	var witnesses []string
	for _, org := range []string{"a", "b", "c", "d", "e"} {
		witnesses = append(witnesses, w.admin(org).name)
		w.Apply(map[string][]byte{"org/" + org: nil})
	}
	w.do(w.admin("a"), record.Vote, record.Ballot{Org: "e", Motion: record.Expel, Witnesses: witnesses})
	if tally := call(w, w.admin("b"), record.Vote, ballot("e", record.Expel)); tally.Carried || tally.Needed != 3 {
		t.Errorf("two of four others give %+v", tally)
	}
	w.do(w.admin("a"), record.Vote, record.Ballot{Org: "e", Motion: record.Expel, Withdraw: true})
	if call(w, w.admin("c"), record.Vote, ballot("e", record.Expel)).Carried || !call(w, w.admin("d"), record.Vote, ballot("e", record.Expel)).Carried {
		t.Error("the vote is not carried by exactly the third standing vote")
	}
}
