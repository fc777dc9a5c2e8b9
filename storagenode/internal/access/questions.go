package access

import (
	"context"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/batch"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// This file has the guard's questions to the ledger, and the sizes of their answers.

func standingFrom(query func(context.Context, string, ...[]byte) ([]byte, error)) func(context.Context, string) (*record.Standing, error) {
	return func(ctx context.Context, name string) (*record.Standing, error) {
		standing, err := ledger.Ask(ctx, query, record.GetStanding, record.StandingQuery{Name: name, Partial: true})
		for i, p := range standing.Principals { // a node has no use for keys and holders
			standing.Principals[i] = record.Principal{Name: p.Name, Root: p.Root, Denied: p.Denied, Unlisted: p.Unlisted, Gone: p.Gone}
		}
		return &standing, err
	}
}

func standingSize(name string, s *record.Standing) int {
	const member, principal = 4 << 10, 512
	if s == nil {
		return len(name)
	}
	size := member + principal*len(s.Principals)
	for _, p := range s.Principals {
		for _, path := range p.Denied {
			size += len(path)
		}
	}
	return size
}

// locateOne shares a question with the other readers of the same organisation.
func (g *Guard) locateOne(ctx context.Context, item record.Locating) (record.Location, error) {
	org, _ := record.OrgOf(item.Reader)
	queue, known := g.locators.Load(org)
	if !known {
		queue, _ = g.locators.LoadOrStore(org, &locator{Lanes: 1, Limit: record.MaxBatch, Run: g.locate})
	}
	return queue.(*locator).Do(ctx, item)
}

type locator = batch.Queue[record.Locating, record.Location]

// locate serves several requests at once, so it has a context of its own.
func (g *Guard) locate(items []record.Locating) ([]record.Location, error) {
	ctx, cancel := context.WithTimeout(context.Background(), factTimeout)
	defer cancel()
	return ledger.Ask(ctx, g.ledger.Query, record.Locate, record.Locatings{Node: g.shelf.Self, Items: items})
}

func locationSize(key record.Locating, l record.Location) int {
	const part = 24
	return len(key.Path) + len(key.Reader) + part*cap(l.Parts)
}

// claim is a member's proof of the right to read at and below a leaf.
type claim struct{ member, role, leaf, proof string }

func (g *Guard) askVerdict(ctx context.Context, c claim) (record.Verdict, error) {
	access := record.Access{Path: c.leaf, Claim: accesstree.Claim{Role: c.role, Proof: []byte(c.proof)}}
	return ledger.Ask(ctx, g.ledger.Query, record.CheckAccess, record.AccessCheck{Access: access, Member: c.member, Right: accesstree.Read})
}

func verdictSize(c claim, v record.Verdict) int {
	return len(c.member) + len(c.role) + len(c.leaf) + len(c.proof) + len(v.Reason)
}
