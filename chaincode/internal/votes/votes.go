// Package votes lets the organisations decide about one of them. A vote reads nothing
// that the organisation concerned can rewrite, so it cannot make the vote conflict.
package votes

import (
	"slices"
	"strings"

	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// fewestVotes keeps any one organisation from deciding alone.
const fewestVotes = 2

func votePrefix(org string, motion record.Motion) string {
	return "vote/" + org + "/" + string(motion) + "/"
}

// Cast records or withdraws the vote of the calling admin's organisation, and carries
// out the motion once enough have voted for it.
func Cast(t *state.Tx, in record.Ballot) (record.Tally, error) {
	if err := members.AsAdmin(t, t.Caller.Org); err != nil {
		return record.Tally{}, err
	}
	all, err := consortium(t, in.Witnesses)
	if err != nil {
		return record.Tally{}, err
	}
	if err := checkBallot(t, in, all); err != nil {
		return record.Tally{}, err
	}
	prefix := votePrefix(in.Org, in.Motion)
	t.SetMark(prefix+t.Caller.Org, !in.Withdraw)
	tally := count(t, in.Org, in.Motion, all)
	if in.Withdraw {
		t.Log(record.Act{Action: record.ActOrgVote, Target: in.Org, Detail: "withdrawn: " + string(in.Motion)})
		return tally, nil
	}
	t.Log(record.Act{Action: record.ActOrgVote, Target: in.Org, Detail: string(in.Motion)})
	if len(tally.For) < tally.Needed {
		return tally, nil
	}
	tally.Carried = true
	for _, voter := range all {
		if t.Has(prefix + voter) {
			t.Delete(prefix + voter)
		}
	}
	carry(t, in)
	return tally, nil
}

// consortium returns every organisation, after noting the caller's and the witnesses'.
func consortium(t *state.Tx, witnesses []string) ([]string, error) {
	if err := state.CheckBatch(len(witnesses), record.MaxBatch); err != nil {
		return nil, err
	}
	all := slices.Clone(orgs.Names(t))
	for _, name := range append([]string{members.CallerName(t)}, witnesses...) {
		org, err := record.OrgOf(name)
		if err != nil {
			return nil, err
		}
		if slices.Contains(all, org) {
			continue
		}
		if _, err := members.Get(t, name); err != nil {
			return nil, err
		}
		orgs.Note(t, org)
		all = append(all, org)
	}
	slices.Sort(all)
	return all, nil
}

func checkBallot(t *state.Tx, in record.Ballot, all []string) error {
	switch {
	case !slices.Contains(all, in.Org):
		return fault.New(fault.NotFound, "there is no organisation %.80q; there are %s", in.Org, strings.Join(all, ", "))
	case in.Org == t.Caller.Org:
		return fault.New(fault.Invalid, "an organisation has no vote about itself")
	case in.Motion != record.Expel && in.Motion != record.Readmit:
		return fault.New(fault.Invalid, "%.40q is not a motion: use %s or %s", in.Motion, record.Expel, record.Readmit)
	case in.Motion == openMotion(t, in.Org):
		return nil
	case in.Motion == record.Expel:
		return fault.New(fault.Conflict, "%s has been expelled already", in.Org)
	default:
		return fault.New(fault.Conflict, "%s is not expelled", in.Org)
	}
}

// openMotion returns the one motion that would change an organisation's standing.
func openMotion(t *state.Tx, org string) record.Motion {
	if orgs.Expelled(t, org) {
		return record.Readmit
	}
	return record.Expel
}

// count tallies the votes of the other organisations that are not expelled.
func count(t *state.Tx, org string, motion record.Motion, all []string) record.Tally {
	tally := record.Tally{Motion: motion, For: []string{}}
	voters := 0
	for _, voter := range all {
		if voter == org || orgs.Expelled(t, voter) {
			continue
		}
		voters++
		if t.Has(votePrefix(org, motion) + voter) {
			tally.For = append(tally.For, voter)
		}
	}
	tally.Needed = max(fewestVotes, voters/2+1)
	return tally
}

// carry changes only the organisation's record. Its members, roles and nodes are judged
// by that whenever they are read.
func carry(t *state.Tx, in record.Ballot) {
	orgs.SetExpelled(t, in.Org, in.Motion == record.Expel)
	nodes.Unbalance(t)
	action := record.ActOrgReadmit
	if in.Motion == record.Expel {
		action = record.ActOrgExpel
	}
	t.Log(record.Act{Action: action, Target: in.Org})
}

// List returns the organisations that the ledger has noted, with their open votes.
func List(t *state.Tx, _ record.None) ([]record.OrgRow, error) {
	all := orgs.Names(t)
	rows := []record.OrgRow{}
	for _, org := range all {
		row := record.OrgRow{Org: record.Org{Name: org, Expelled: orgs.Expelled(t, org)}}
		tally := count(t, org, openMotion(t, org), all)
		if len(tally.For) > 0 {
			row.Votes = append(row.Votes, tally)
		}
		rows = append(rows, row)
	}
	return rows, nil
}
