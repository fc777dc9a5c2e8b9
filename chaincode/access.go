package chaincode

import (
	"cmp"
	"slices"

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
type facts struct{ *tx }

func (f facts) Standing(name string) (bool, []string, error) {
	m := get[record.Member](f.state, memberPrefix+name)
	if m == nil {
		return false, nil, nil
	}
	return !m.Revoked, m.Roles, nil
}

func (f facts) Root(principal string) (accesstree.Hash, error) {
	return getOrNew[treeRoot](f.state, treePrefix+principal).Root, nil
}

func (f facts) Denied(principal, path string) (bool, error) {
	return get[denial](f.state, denyKey(principal, path)) != nil, nil
}

// authorise checks the caller's right to a path before anything about the path is
// read, and returns the path's space.
func (t *tx) authorise(a record.Access, need accesstree.Right) (*record.Space, error) {
	id, err := record.SpaceOf(a.Path)
	if err != nil {
		return nil, err
	}
	if _, err := t.asMember(); err != nil {
		return nil, err
	}
	if err := accesstree.Decide(facts{t}, t.name, a.Claim, a.Path, need); err != nil {
		return nil, err
	}
	return t.liveSpace(id)
}

func (t *tx) liveSpace(id record.ID) (*record.Space, error) {
	space := get[record.Space](t.state, spaceKey(id))
	if space == nil || space.Removed {
		return nil, fault.New(fault.Denied, "the space has been removed")
	}
	return space, nil
}

func (t *tx) checkAccess(in record.AccessCheck) (record.Verdict, error) {
	name := cmp.Or(in.Member, t.name)
	if _, err := record.OrgOf(name); err != nil {
		return record.Verdict{}, err
	}
	id, err := record.SpaceOf(in.Path)
	if err != nil {
		return record.Verdict{}, err
	}
	if err = accesstree.Decide(facts{t}, name, in.Claim, in.Path, cmp.Or(in.Right, accesstree.Read)); err == nil {
		_, err = t.liveSpace(id)
	}
	if err != nil {
		return record.Verdict{Reason: err.Error()}, nil //nolint:nilerr // a refusal is the answer
	}
	return record.Verdict{Allowed: true}, nil
}

// principal describes a member or role whose name is well formed.
func (t *tx) principal(name string) record.Principal {
	tree := getOrNew[treeRoot](t.state, treePrefix+name)
	p := record.Principal{Name: name, Root: tree.Root, Home: tree.Home, Gone: true}
	if home := t.cluster(tree.Home); home != nil {
		p.Holders = home.Nodes()
	}
	for key := range t.scan(denyPrefix(name), "") {
		p.Denied = append(p.Denied, get[denial](t.state, denyPrefix(name)+key).Path)
	}
	if !record.IsRole(name) {
		if m := get[record.Member](t.state, memberPrefix+name); m != nil {
			p.PublicKey, p.Gone = m.PublicKey, m.Revoked
		}
	} else if role := get[record.Role](t.state, rolePrefix+name); role != nil {
		p.PublicKey, p.Gone = role.PublicKey, false
		p.Empty = !slices.ContainsFunc(role.Members, func(member string) bool {
			return !get[record.Member](t.state, memberPrefix+member).Revoked
		})
	}
	return p
}

func (t *tx) principalNamed(in record.Named) (record.Principal, error) {
	if _, err := record.OrgOf(in.Name); err != nil {
		return record.Principal{}, err
	}
	p := t.principal(in.Name)
	if p.PublicKey == nil && p.Home == 0 {
		return p, fault.New(fault.NotFound, "there is no member or role %s", in.Name)
	}
	return p, nil
}

func (t *tx) principalsUnder(prefix string, page record.Page) record.Rows[record.Principal] {
	names, next := t.pageKeys(prefix, page)
	rows := record.Rows[record.Principal]{Rows: make([]record.Principal, len(names)), Next: next}
	for i, name := range names {
		rows.Rows[i] = t.principal(name)
	}
	return rows
}

// principals lists everyone who has ever held a grant.
func (t *tx) principals(page record.Page) (record.Rows[record.Principal], error) {
	return t.principalsUnder(treePrefix, page), nil
}

func (t *tx) homed(in record.ClusterPage) (record.Rows[record.Principal], error) {
	return t.principalsUnder(homePrefix(in.Cluster), in.Page), nil
}

func (*treeRoot) NewestFormat() int { return 1 }

func (*denial) NewestFormat() int { return 1 }
