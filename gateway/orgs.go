package gateway

import (
	"context"
	"slices"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Org is an organisation of the consortium.
type Org struct {
	Name     string `json:"name"`
	Expelled bool   `json:"expelled"`
	// Members counts those that are not revoked, and Nodes names those that are not retired.
	Members int      `json:"members"`
	Nodes   []string `json:"nodes"`
	// Capacity is the bytes that its serving nodes offer, and Allocated the part that
	// virtual disks take.
	Capacity  int64 `json:"capacity"`
	Allocated int64 `json:"allocated"`
	// Used is the bytes in the spaces that its members created, with old versions and the
	// trash. Counting says that it does not include everything yet.
	Used     int64 `json:"used"`
	Counting bool  `json:"counting,omitempty"`
	// Quota bounds Used. 0 is none.
	Quota int64 `json:"quota"`
	// Votes holds the open votes about it.
	Votes []Tally `json:"votes"`
}

// Motion is what organisations vote for.
type Motion string

// The motions.
const (
	// Expel ends every right of an organisation's members and roles, and has the disks of
	// its nodes rebuilt elsewhere.
	Expel Motion = "expel"
	// Readmit undoes that. The grants that were not revoked meanwhile count again.
	Readmit Motion = "readmit"
	// SetQuota bounds what an organisation stores. Such a vote is cast with VoteQuota.
	SetQuota Motion = "quota"
)

// Tally is the state of a vote about one organisation.
type Tally struct {
	Org    string `json:"org"`
	Motion Motion `json:"motion"`
	// Quota goes with SetQuota. 0 is none.
	Quota int64 `json:"quota,omitempty"`
	// For names the organisations that have voted for it. Needed is how many must in all:
	// most of the others, and at least two. More is how many of those are still missing.
	For     []string `json:"for"`
	Needed  int      `json:"needed"`
	More    int      `json:"more_needed"`
	Carried bool     `json:"carried"`
	// Exposure is set by the vote that expels the organisation.
	Exposure *Exposure `json:"exposure,omitempty"`
}

func tallyOf(org string, t record.Tally) Tally {
	return Tally{
		Org: org, Motion: Motion(t.Motion), Quota: t.Quota, For: append([]string{}, t.For...),
		Needed: t.Needed, More: max(0, t.Needed-len(t.For)), Carried: t.Carried,
	}
}

// Exposure is what an organisation has keys to. Expelling it takes its rights, but with
// shards from elsewhere it could decrypt later versions until these have new keys.
type Exposure struct {
	// Roles come first: an admin of each must remove the members from it.
	Roles []ExposedRole `json:"roles_to_rotate"`
	// Spaces are those in which it or such a role holds a grant. A manager of each should rekey it.
	Spaces []string `json:"spaces_to_rekey"`
	// Warning says why the lists may be incomplete, if they may.
	Warning string `json:"warning,omitempty"`
}

// ExposedRole is a role, with the members of another organisation who know its keys.
type ExposedRole struct {
	Role    string   `json:"role"`
	Members []string `json:"members"`
}

// Orgs lists the organisations in order of name.
func (c *Client) Orgs(ctx context.Context) ([]Org, error) {
	found, err := c.orgs.List(ctx)
	return each(found, func(o access.Org) Org {
		return Org{
			Name: o.Name, Expelled: o.Expelled, Members: o.Members, Nodes: o.Nodes, Capacity: o.Capacity, Allocated: o.Allocated,
			Used: o.Use.Bytes, Counting: o.Use.Counting, Quota: o.Quota,
			Votes: each(o.Votes, func(t record.Tally) Tally { return tallyOf(o.Name, t) }),
		}
	}), err
}

// Vote casts the vote of the admin's organisation about another. The vote that makes the
// majority carries the motion out. Voting twice counts once.
func (c *Client) Vote(ctx context.Context, org string, motion Motion) (Tally, error) {
	if motion == SetQuota {
		return Tally{}, fault.New(fault.Invalid, "a vote for a quota needs its size")
	}
	counted, err := c.orgs.Vote(ctx, record.Ballot{Org: org, Motion: record.Motion(motion)})
	if err != nil {
		return Tally{}, err
	}
	tally := tallyOf(org, counted)
	if tally.Carried && motion == Expel {
		tally.Exposure = new(exposureOf(c.orgs.Exposure(ctx, org)))
	}
	return tally, nil
}

// VoteQuota is Vote for a quota in bytes, where 0 is none. Only votes for the same quota
// count together, and a new one replaces the organisation's last.
func (c *Client) VoteQuota(ctx context.Context, org string, quota int64) (Tally, error) {
	counted, err := c.orgs.Vote(ctx, record.Ballot{Org: org, Motion: record.SetQuota, Quota: quota})
	return tallyOf(org, counted), err
}

// WithdrawVote takes back the vote of the admin's organisation for a motion that is still open.
func (c *Client) WithdrawVote(ctx context.Context, org string, motion Motion) (Tally, error) {
	counted, err := c.orgs.Vote(ctx, record.Ballot{Org: org, Motion: record.Motion(motion), Withdraw: true})
	return tallyOf(org, counted), err
}

// Exposure finds what an organisation has keys to by its present grants and roles, before
// or after it is expelled. A rekey does not take a space off the list; revoking the grants does.
func (c *Client) Exposure(ctx context.Context, org string) (Exposure, error) {
	all, err := c.orgs.List(ctx)
	if err != nil {
		return Exposure{}, err
	}
	if !slices.ContainsFunc(all, func(o access.Org) bool { return o.Name == org }) {
		return Exposure{}, fault.New(fault.NotFound, "there is no organisation %.80q", org)
	}
	return exposureOf(c.orgs.Exposure(ctx, org)), nil
}

func exposureOf(e access.Exposure) Exposure {
	roles := each(e.Roles, func(r access.ExposedRole) ExposedRole {
		return ExposedRole{Role: r.Role, Members: each(r.Members, record.ReadableName)}
	})
	return Exposure{Roles: roles, Spaces: append([]string{}, e.Spaces...), Warning: e.Warning}
}
