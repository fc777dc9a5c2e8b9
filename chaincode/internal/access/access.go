package access

import (
	"cmp"
	"slices"

	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// treeRoot is all the access state of a principal, however many grants it holds.
type treeRoot struct {
	record.Versioned
	Root record.Hash `json:"root"`
	Home uint64      `json:"home"`
}

// denial voids the leaf at Path until a manager next changes it.
type denial struct {
	record.Versioned
	Path string `json:"path"`
}

// facts lets accesstree.Decide read the state.
type facts struct{ t *state.Tx }

func (f facts) Active(name string) (bool, error) {
	m := state.Get[record.Member](f.t, members.MemberPrefix+name)
	return m != nil && !m.Revoked, nil
}

func (f facts) InRole(name, role string) (bool, error) {
	return slices.Contains(state.Get[record.Member](f.t, members.MemberPrefix+name).Roles, role), nil
}

func (f facts) Holds(principal string, proof accesstree.Proof) (bool, error) {
	return state.GetOrNew[treeRoot](f.t, TreePrefix+principal).Root == proof.Root, nil
}

func (f facts) Denied(principal, path string) (bool, error) {
	return state.Get[denial](f.t, denyKey(principal, path)) != nil, nil
}

// Authorise checks the caller's right to a path before anything about the path is
// read, and returns the path's space.
func Authorise(t *state.Tx, a record.Access, need accesstree.Right) (*record.Space, error) {
	id, err := record.SpaceOf(a.Path)
	if err != nil {
		return nil, err
	}
	if _, err := members.AsMember(t); err != nil {
		return nil, err
	}
	if err := accesstree.Decide(facts{t}, t.Caller.Name, a.Claim, a.Path, need); err != nil {
		return nil, err
	}
	return liveSpace(t, id)
}

func liveSpace(t *state.Tx, id record.ID) (*record.Space, error) {
	space := state.Get[record.Space](t, SpaceKey(id))
	if space == nil || space.Removed {
		return nil, fault.New(fault.Denied, "the space has been removed")
	}
	return space, nil
}

func CheckAccess(t *state.Tx, in record.AccessCheck) (record.Verdict, error) {
	name := cmp.Or(in.Member, t.Caller.Name)
	if _, err := record.OrgOf(name); err != nil {
		return record.Verdict{}, err
	}
	id, err := record.SpaceOf(in.Path)
	if err != nil {
		return record.Verdict{}, err
	}
	if err = accesstree.Decide(facts{t}, name, in.Claim, in.Path, cmp.Or(in.Right, accesstree.Read)); err == nil {
		_, err = liveSpace(t, id)
	}
	if err != nil {
		return record.Verdict{Reason: err.Error()}, nil //nolint:nilerr // a refusal is the answer
	}
	return record.Verdict{Allowed: true}, nil
}

// describe describes a member or role whose name is well formed.
func describe(t *state.Tx, name string) record.Principal {
	tree := state.GetOrNew[treeRoot](t, TreePrefix+name)
	p := record.Principal{Name: name, Root: tree.Root, Home: tree.Home, Gone: true}
	if home := clusters.Get(t, tree.Home); home != nil {
		p.Holders = home.Nodes()
	}
	for key := range t.Scan(denyPrefix(name), "") {
		p.Denied = append(p.Denied, state.Get[denial](t, denyPrefix(name)+key).Path)
	}
	if !record.IsRole(name) {
		if m := state.Get[record.Member](t, members.MemberPrefix+name); m != nil {
			p.PublicKey, p.Gone = m.PublicKey, m.Revoked
		}
	} else if role := state.Get[record.Role](t, members.RolePrefix+name); role != nil {
		p.PublicKey, p.Gone = role.PublicKey, false
		p.Empty = !slices.ContainsFunc(role.Members, func(member string) bool {
			return !state.Get[record.Member](t, members.MemberPrefix+member).Revoked
		})
	}
	return p
}

func PrincipalNamed(t *state.Tx, in record.Named) (record.Principal, error) {
	if _, err := record.OrgOf(in.Name); err != nil {
		return record.Principal{}, err
	}
	p := describe(t, in.Name)
	if p.PublicKey == nil && p.Home == 0 {
		return p, fault.New(fault.NotFound, "there is no member or role %s", in.Name)
	}
	return p, nil
}

func principalsUnder(t *state.Tx, prefix string, page record.Page) record.Rows[record.Principal] {
	names, next := t.PageKeys(prefix, page)
	rows := record.Rows[record.Principal]{Rows: make([]record.Principal, len(names)), Next: next}
	for i, name := range names {
		rows.Rows[i] = describe(t, name)
	}
	return rows
}

// Principals lists everyone who has ever held a grant.
func Principals(t *state.Tx, page record.Page) (record.Rows[record.Principal], error) {
	return principalsUnder(t, TreePrefix, page), nil
}

func Homed(t *state.Tx, in record.ClusterPage) (record.Rows[record.Principal], error) {
	return principalsUnder(t, clusters.HomePrefix(in.Cluster), in.Page), nil
}

func (*treeRoot) NewestFormat() int { return 1 }

func (*denial) NewestFormat() int { return 1 }

func StandingOf(t *state.Tx, in record.StandingQuery) (record.Standing, error) {
	m, err := members.Get(t, in.Name)
	if err != nil {
		return record.Standing{}, err
	}
	s := record.Standing{Member: *m, Principals: []record.Principal{describe(t, m.Name)}}
	for _, role := range m.Roles {
		p := describe(t, role)
		p.Keys = state.GetOrNew[members.RoleKeys](t, members.RoleKeysKey(role, m.Name)).Keys
		s.Principals = append(s.Principals, p)
	}
	return s, nil
}
