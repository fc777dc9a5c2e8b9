package access

import (
	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	// maxStandingKeys bounds each role's keys in a partial Standing.
	maxStandingKeys = 4 << 10
	// maxAllKeys bounds the keys of all roles together, in any Standing.
	maxAllKeys = 2 << 20
)

// treeState describes a principal's tree, and nothing else of it.
func treeState(t *state.Tx, name string) record.Principal {
	tree := treeOf(t, name)
	p := record.Principal{Name: name, Root: tree.Root, Home: tree.Home}
	if tree.Home != 0 {
		p.Holders = clusters.Get(t, tree.Home).Nodes()
	}
	return p
}

// describe returns a member or role whose name is well formed, without its markers.
func describe(t *state.Tx, name string) record.Principal {
	p := treeState(t, name)
	p.Gone = true
	if !record.IsRole(name) {
		if m := members.Find(t, name); m != nil {
			p.PublicKey = m.PublicKey
			p.Gone = !members.Active(t, name)
		}
		return p
	}
	if role, org, err := members.GetRole(t, name); err == nil {
		p.PublicKey = role.PublicKey
		p.Gone = orgs.Expelled(t, org)
	}
	return p
}

func describeBriefly(t *state.Tx, name string) record.Principal {
	p := describe(t, name)
	listMarkers(t, &p, briefListing)
	p.Empty = record.IsRole(name) && members.RoleEmpty(t, name)
	return p
}

// Principal returns one member or role.
func Principal(t *state.Tx, in record.Named) (record.Principal, error) {
	if _, err := record.OrgOf(in.Name); err != nil {
		return record.Principal{}, err
	}
	p := describeBriefly(t, in.Name)
	if p.PublicKey == nil && p.Home == 0 {
		return p, fault.New(fault.NotFound, "there is no member or role %s", in.Name)
	}
	return p, nil
}

func rowsOf(t *state.Tx, names []string, next string, row func(*state.Tx, string) record.Principal) record.Rows[record.Principal] {
	var keys []string
	for _, name := range names {
		keys = append(keys, treePrefix+name, members.PrincipalKey(name))
	}
	t.Prefetch(keys)
	rows := record.Rows[record.Principal]{Rows: make([]record.Principal, len(names)), Next: next}
	for i, name := range names {
		rows.Rows[i] = row(t, name)
	}
	return rows
}

// Principals lists everyone who has ever held a grant.
func Principals(t *state.Tx, page record.Page) (record.Rows[record.Principal], error) {
	names, next := t.PageKeys(treePrefix, page)
	return rowsOf(t, names, next, describeBriefly), nil
}

// Homed lists the trees that a cluster keeps. It gives no markers, so that they cannot hold up a rebuild.
func Homed(t *state.Tx, in record.ClusterPage) (record.Rows[record.Principal], error) {
	names, next := t.PageKeys(clusters.HomePrefix(in.Cluster), in.Page)
	return rowsOf(t, names, next, describe), nil
}

// Standing returns what decides a member's access. For a caller that does not take a
// partial answer, it fails rather than leave a marker out.
func Standing(t *state.Tx, in record.StandingQuery) (record.Standing, error) {
	org, err := record.OrgOf(in.Name)
	if err != nil {
		return record.Standing{}, err
	}
	t.Prefetch(append(members.KeysToDescribe(in.Name, org), treePrefix+in.Name))
	m, err := members.Get(t, in.Name)
	if err != nil {
		return record.Standing{}, err
	}
	markers := fullListing
	maxKeys := record.MaxRoleKeys
	if in.Partial {
		markers = briefListing
		maxKeys = maxStandingKeys
	}
	keyBytes := 0
	s := record.Standing{Member: members.Describe(t, m)}
	for _, name := range append([]string{m.Name}, s.Member.Roles...) {
		p := describe(t, name)
		listMarkers(t, &p, markers)
		if p.Unlisted && !in.Partial {
			return record.Standing{}, fault.New(fault.Denied, "%s has deny markers that this program cannot take into account; upgrade it", name)
		}
		if record.IsRole(name) {
			p.Keys = members.RoleKeys(t, name, m.Name)
		}
		if len(p.Keys) > maxKeys || keyBytes > maxAllKeys {
			p.Keys = nil
			p.KeysOmitted = true
		}
		keyBytes += len(p.Keys)
		s.Principals = append(s.Principals, p)
	}
	return s, nil
}
