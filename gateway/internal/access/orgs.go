package access

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// Orgs lists the organisations, and casts the votes of the one whose admin the member is.
type Orgs struct {
	ledger call.Ledger
	grants *Grants
}

// NewOrgs returns an Orgs that acts as the member of grants.
func NewOrgs(grants *Grants) *Orgs { return &Orgs{ledger: grants.ledger, grants: grants} }

// Org is an organisation with what it brings to the network.
type Org struct {
	record.OrgRow
	Members int // not revoked
	Nodes   []string
	// Capacity is that of its nodes in service, and Allocated the part that disks take.
	Capacity, Allocated int64
}

// List returns every organisation in order of name. The ledger has no record of its own for
// one whose members all enrolled under the first release, so they are counted too.
func (o *Orgs) List(ctx context.Context) ([]Org, error) {
	rows, err := call.Ask(ctx, o.ledger, record.Orgs, record.None{})
	if err != nil {
		return nil, err
	}
	members, err := call.All(ctx, o.ledger, record.Members)
	if err != nil {
		return nil, err
	}
	table, err := call.Ask(ctx, o.ledger, record.Nodes, record.None{})
	if err != nil {
		return nil, err
	}
	byName := map[string]*Org{}
	org := func(name string) *Org {
		if byName[name] == nil {
			byName[name] = &Org{OrgRow: record.OrgRow{Org: record.Org{Name: name}}, Nodes: []string{}}
		}
		return byName[name]
	}
	for _, row := range rows {
		org(row.Name).OrgRow = row
	}
	for _, m := range members {
		if found := org(m.Org); !m.Revoked {
			found.Members++
		}
	}
	for _, node := range table.Nodes {
		org(node.Org).addNode(node, table.DiskSize)
	}
	var all []Org
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		all = append(all, *byName[name])
	}
	return all, nil
}

func (o *Org) addNode(node record.NodeRow, diskSize int64) {
	if node.Load.State != record.Retired {
		o.Nodes = append(o.Nodes, node.ID)
	}
	if node.Load.State == record.Active {
		o.Capacity += int64(node.Load.Slots) * diskSize
		o.Allocated += int64(node.Load.Disks) * diskSize
	}
}

// Vote casts or withdraws a vote. It fills in the ballot's witnesses.
func (o *Orgs) Vote(ctx context.Context, ballot record.Ballot) (record.Tally, error) {
	witnesses, err := o.witnesses(ctx)
	if err != nil {
		return record.Tally{}, err
	}
	ballot.Witnesses = witnesses
	return ledger.Do(ctx, o.ledger.Submit, record.Vote, ballot)
}

// witnesses returns one member of each organisation. An organisation can enrol members
// without limit to hold up a vote about it, so the search ends after searchLimit. The ledger
// has a record of every organisation that enrolled anyone since the first release.
func (o *Orgs) witnesses(ctx context.Context) ([]string, error) {
	byOrg := map[string]string{}
	deadline := time.Now().Add(searchLimit)
	var page record.Page
	for {
		members, err := call.Ask(ctx, o.ledger, record.Members, page)
		if err != nil {
			return nil, err
		}
		for _, m := range members.Rows {
			byOrg[m.Org] = m.Name
		}
		if members.Next == "" || time.Now().After(deadline) {
			return slices.Sorted(maps.Values(byOrg)), nil
		}
		page.After = members.Next
	}
}

// Exposure is what an organisation has the keys of, outside itself.
type Exposure struct {
	Spaces  []string
	Roles   []ExposedRole
	Warning string
}

// ExposedRole is a role of another organisation, with those of the one in question who know its keys.
type ExposedRole struct {
	Role    string
	Members []string
}

// Exposure finds the spaces and roles that need new keys once an organisation is expelled.
// It only advises, so it says in Warning what it could not find out within searchLimit.
func (o *Orgs) Exposure(ctx context.Context, org string) Exposure {
	ctx, cancel := context.WithTimeout(ctx, searchLimit)
	defer cancel()
	var e Exposure
	roles, rolesErr := o.exposedRoles(ctx, org)
	e.Roles = roles
	spaces, spacesErr := o.exposedSpaces(ctx, org, roles)
	e.Spaces = spaces
	if err := cmp.Or(rolesErr, spacesErr); err != nil {
		e.Warning = fmt.Sprintf("the lists may be incomplete (%v); rekey every space that was shared with %s", err, org)
	}
	return e
}

func (o *Orgs) exposedRoles(ctx context.Context, org string) ([]ExposedRole, error) {
	roles, err := call.All(ctx, o.ledger, record.Roles)
	var exposed []ExposedRole
	for _, role := range roles {
		members := slices.DeleteFunc(role.Holders, func(holder string) bool { return orgOf(holder) != org })
		if len(members) > 0 && orgOf(role.Name) != org {
			exposed = append(exposed, ExposedRole{Role: role.Name, Members: members})
		}
	}
	return exposed, err
}

// exposedSpaces names the spaces in which the organisation or the roles have leaves. It leaves
// out the organisation's own, unless someone else manages them.
func (o *Orgs) exposedSpaces(ctx context.Context, org string, roles []ExposedRole) ([]string, error) {
	principals, err := call.All(ctx, o.ledger, record.Principals)
	if err != nil {
		return nil, err
	}
	principals = slices.DeleteFunc(principals, func(p record.Principal) bool {
		return orgOf(p.Name) != org && !slices.ContainsFunc(roles, func(r ExposedRole) bool { return r.Role == p.Name })
	})
	// A tree that is slow to read must leave time to name what the others hold.
	searching, cancel := context.WithTimeout(ctx, searchLimit/2)
	defer cancel()
	found, incomplete := o.grants.finder.each(searching, principals, scope{prefixes: wholeTree.prefixes, denied: true})
	var leaves []accesstree.Leaf
	for _, h := range found {
		leaves = append(leaves, h.leaves...)
	}
	spaces, err := spacesOf(ctx, o.ledger, leaves)
	incomplete = cmp.Or(incomplete, err)
	var names []string
	for _, space := range spaces {
		matters := orgOf(space.Creator) != org
		if !matters {
			matters, err = o.grants.hasManager(ctx, space.ID, func(manager string) bool { return orgOf(manager) != org })
			incomplete = cmp.Or(incomplete, err)
		}
		if matters {
			names = append(names, space.Name)
		}
	}
	return names, incomplete
}
