// Package access is who may do what. A Resolver turns the member's own paths into keys
// and proofs. Grants, Spaces, Roles and Members change what others may do.
package access

import (
	"context"
	"fmt"
	"slices"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Ledger is what changing access trees takes.
type Ledger interface {
	call.Ledger
	call.Contender
}

// Trees fetches access trees, and checks them against the principal's root. Both
// methods give fault.Stale if the tree has changed since the principal was read.
type Trees interface {
	// SyncTree returns the whole tree, fetching only what differs from local.
	SyncTree(ctx context.Context, p record.Principal, local accesstree.Tree) (accesstree.Tree, error)
	// PruneTree returns what concerns the paths and everything under the prefixes.
	PruneTree(ctx context.Context, p record.Principal, paths, prefixes []string) (accesstree.Tree, error)
}

// Self is the member that a client acts as.
type Self struct {
	Name string
	Keys seal.Keyring
}

// Standing reads a member's record, with the state of its own tree and of its roles'. The
// answer is small whatever others have written, so it may leave out markers and role keys.
func Standing(ctx context.Context, l ledger.Querier, member string) (record.Standing, error) {
	return call.Ask(ctx, l, record.GetStanding, record.StandingQuery{Name: member, Partial: true})
}

// ActiveMember reads a member's record, and refuses a member that has been revoked.
func ActiveMember(ctx context.Context, l ledger.Querier, member string) (record.Member, error) {
	standing, err := Standing(ctx, l, member)
	if err == nil && standing.Member.Revoked {
		err = errRevoked(ctx, l, standing.Member)
	}
	return standing.Member, err
}

// errRevoked tells a member that has been revoked from one whose organisation has been expelled.
func errRevoked(ctx context.Context, l ledger.Querier, member record.Member) error {
	orgs, _ := call.Ask(ctx, l, record.Orgs, record.None{})
	if slices.ContainsFunc(orgs, func(o record.OrgRow) bool { return o.Name == member.Org && o.Expelled }) {
		return fault.New(fault.Denied, "%s has been expelled by the other organisations", member.Org)
	}
	return fault.New(fault.Denied, "%s has been revoked", member.Name)
}

// orgOf takes the name of a member or a role that the ledger has accepted.
func orgOf(principal string) string {
	org, _ := record.OrgOf(principal)
	return org
}

// inForce returns those of a principal's leaves that no deny marker voids.
func inForce(ctx context.Context, l ledger.Querier, p record.Principal, leaves []accesstree.Leaf) ([]accesstree.Leaf, error) {
	leaves = slices.DeleteFunc(leaves, func(leaf accesstree.Leaf) bool { return slices.Contains(p.Denied, leaf.Path) })
	if !p.Unlisted {
		return leaves, nil
	}
	var kept []accesstree.Leaf
	for chunk := range slices.Chunk(leaves, record.MaxChanges) {
		denied, err := call.Ask(ctx, l, record.Denied, record.DeniedQuery{Principal: p.Name, Paths: pathsOf(chunk)})
		if err != nil {
			return nil, err
		}
		for i, leaf := range chunk {
			if i < len(denied) && !denied[i] {
				kept = append(kept, leaf)
			}
		}
	}
	return kept, nil
}

func readPrincipal(ctx context.Context, l ledger.Querier, name string) (record.Principal, error) {
	return call.Ask(ctx, l, record.GetPrincipal, record.Named{Name: name})
}

// PathError puts a path in front of an error, and returns nil for nil.
func PathError(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%.200q: %w", path, err)
}

// Lineage returns an opaque path's ancestors, from its space down, and then the path.
func Lineage(opaque string) []string {
	var paths []string
	for i := range len(opaque) {
		if opaque[i] == '/' {
			paths = append(paths, opaque[:i])
		}
	}
	return append(paths, opaque)
}
