// Package votes lets the organisations decide about one of them. A vote reads nothing
// that the organisation concerned can rewrite, so it cannot make the vote conflict.
package votes

import (
	"slices"
	"strconv"
	"strings"

	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/quotas"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// fewestVotes keeps any one organisation from deciding alone.
const fewestVotes = 2

// vote is one organisation's standing vote.
type vote struct {
	record.Versioned
	Quota int64 `json:"quota,omitempty"`
}

func (*vote) NewestFormat() int { return 1 }

func voteOf(t *state.Tx, org string, motion record.Motion, voter string) *vote {
	return state.Get[vote](t, votePrefix(org, motion)+voter)
}

func describe(in record.Ballot) string {
	if in.Motion != record.SetQuota {
		return string(in.Motion)
	}
	return "quota " + strconv.FormatInt(in.Quota, 10)
}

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
	if in.Withdraw {
		t.Delete(prefix + t.Caller.Org)
		t.Log(record.Act{Action: record.ActOrgVote, Target: in.Org, Detail: "withdrawn: " + string(in.Motion)})
		return count(t, in, all), nil
	}
	t.Set(prefix+t.Caller.Org, &vote{Quota: in.Quota})
	t.Log(record.Act{Action: record.ActOrgVote, Target: in.Org, Detail: describe(in)})
	tally := count(t, in, all)
	if len(tally.For) < tally.Needed {
		return tally, nil
	}
	tally.Carried = true
	for _, voter := range all {
		if voteOf(t, in.Org, in.Motion, voter) != nil {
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
	case in.Quota < 0 || (in.Quota != 0 && in.Motion != record.SetQuota):
		return fault.New(fault.Invalid, "%d cannot be the quota of this vote", in.Quota)
	case in.Motion == record.SetQuota:
		return nil
	case in.Motion != record.Expel && in.Motion != record.Readmit:
		return fault.New(fault.Invalid, "%.40q is not a motion: use %s, %s or %s", in.Motion, record.Expel, record.Readmit, record.SetQuota)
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
func count(t *state.Tx, in record.Ballot, all []string) record.Tally {
	tally := record.Tally{Motion: in.Motion, Quota: in.Quota, For: []string{}}
	voters := 0
	for _, voter := range all {
		if voter == in.Org || orgs.Expelled(t, voter) {
			continue
		}
		voters++
		if v := voteOf(t, in.Org, in.Motion, voter); v != nil && v.Quota == in.Quota {
			tally.For = append(tally.For, voter)
		}
	}
	tally.Needed = max(fewestVotes, voters/2+1)
	return tally
}

// carry changes only the organisation's record. Its members, roles and nodes are judged
// by that whenever they are read.
func carry(t *state.Tx, in record.Ballot) {
	org := orgs.Change(t, in.Org)
	if in.Motion == record.SetQuota {
		org.Quota = in.Quota
		quotas.OrgQuotaChanged(t, in.Org)
		t.Log(record.Act{Action: record.ActOrgQuota, Target: in.Org, Size: in.Quota})
		return
	}
	org.Expelled = in.Motion == record.Expel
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
	use := quotas.OrgUse(t, all)
	rows := []record.OrgRow{}
	for _, org := range all {
		rows = append(rows, record.OrgRow{Org: *orgs.Get(t, org), Use: use[org], Votes: openVotes(t, org, all)})
	}
	return rows, nil
}

func openVotes(t *state.Tx, org string, all []string) []record.Tally {
	tallies := []record.Tally{count(t, record.Ballot{Org: org, Motion: openMotion(t, org)}, all)}
	var proposed []int64
	for _, voter := range all {
		v := voteOf(t, org, record.SetQuota, voter)
		if v != nil && !slices.Contains(proposed, v.Quota) {
			proposed = append(proposed, v.Quota)
			tallies = append(tallies, count(t, record.Ballot{Org: org, Motion: record.SetQuota, Quota: v.Quota}, all))
		}
	}
	return slices.DeleteFunc(tallies, func(tally record.Tally) bool { return len(tally.For) == 0 })
}
