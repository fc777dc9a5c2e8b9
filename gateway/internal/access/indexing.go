package access

import (
	"context"
	"fmt"
	"slices"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

const (
	// maxIndexBytes bounds the trees in one transaction, which must fit in a request as base64.
	maxIndexBytes = 2 << 20
	// indexReads is how many whole trees are held at a time, besides those of the next transaction.
	indexReads = parallelTrees
)

// Index enters the trees that began under the first release in the ledger's index of grantees.
// It returns how many it entered, and whose trees could not be read, are too large or changed meanwhile.
func (g *Grants) Index(ctx context.Context) (indexed int, left []string, err error) {
	// No space has the zero id, so these are the trees of which the index says nothing.
	principals, err := grantees(ctx, g.ledger, record.ID{})
	if err != nil {
		return 0, nil, err
	}
	x := &indexing{ledger: g.ledger}
	everyLeaf := wholeTree
	everyLeaf.denied = true
	for some := range slices.Chunk(principals, indexReads) {
		found, _ := g.finder.each(ctx, some, everyLeaf) // A tree that cannot be read is left.
		if err := ctx.Err(); err != nil {
			return x.indexed, x.left, err
		}
		for i, h := range found {
			if h.holder.Name == "" {
				x.left = append(x.left, some[i].Name)
				continue
			}
			if err := x.add(ctx, record.WholeTree{Principal: h.holder.Name, Tree: h.tree.Encode()}); err != nil {
				return x.indexed, x.left, err
			}
		}
	}
	err = x.flush(ctx)
	return x.indexed, x.left, err
}

// indexing gathers trees into transactions. They all change one counter, so they go one at a time.
type indexing struct {
	ledger  ledger.Submitter
	pending []record.WholeTree
	bytes   int

	indexed int
	left    []string
}

func (x *indexing) add(ctx context.Context, tree record.WholeTree) error {
	if len(tree.Tree) > maxIndexBytes {
		x.left = append(x.left, tree.Principal)
		return nil
	}
	if len(x.pending) == record.MaxBatch || x.bytes+len(tree.Tree) > maxIndexBytes {
		if err := x.flush(ctx); err != nil {
			return err
		}
	}
	x.pending = append(x.pending, tree)
	x.bytes += len(tree.Tree)
	return nil
}

func (x *indexing) flush(ctx context.Context) error {
	if len(x.pending) == 0 {
		return nil
	}
	changed, err := ledger.Do(ctx, x.ledger.Submit, record.IndexTrees, x.pending)
	if err != nil {
		return fmt.Errorf("indexing grants, with those of %d members and roles done: %w", x.indexed, err)
	}
	x.indexed += len(x.pending) - len(changed)
	x.left = append(x.left, changed...)
	x.pending = nil
	x.bytes = 0
	return nil
}
