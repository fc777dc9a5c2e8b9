package serve

import (
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// eventLag is how long a request for a tree waits for the event that gives it that root.
const eventLag = 300 * time.Millisecond

func (s *Server) prune(r request, q nodeapi.TreeQuery) error {
	return s.sendFromTree(r, q, func(tree accesstree.Tree) ([]byte, error) {
		return tree.Prune(q.Paths, q.Prefixes).Encode(), nil
	})
}

func (s *Server) sync(r request, q nodeapi.TreeQuery) error {
	return s.sendFromTree(r, q, func(tree accesstree.Tree) ([]byte, error) { return tree.Answer(q.Sync) })
}

func (s *Server) sendFromTree(r request, q nodeapi.TreeQuery, derive func(accesstree.Tree) ([]byte, error)) error {
	tree, err := s.tree(r, q)
	if err != nil {
		return err
	}
	release, err := s.reserve(r, accesstree.MaxAnswer)
	if err != nil {
		return err
	}
	defer release()
	answer, err := derive(tree)
	if err != nil {
		return err
	}
	return r.send(answer)
}

// tree returns a principal's tree at the root asked for. Any member may read any
// tree, since the ledger's blocks show the leaves anyway.
func (s *Server) tree(r request, q nodeapi.TreeQuery) (accesstree.Tree, error) {
	if err := s.Halted(); err != nil {
		return accesstree.Tree{}, err
	}
	if s.Account.Lost() {
		return accesstree.Tree{}, fault.New(fault.NotFound, "cluster %d is not here", q.Home)
	}
	if s.Shelf.Get(q.Home) == nil {
		_, _ = s.Catalog.Read(r.ctx, record.ClustersQuery{IDs: []uint64{q.Home}}) // Own refuses if this fails
	}
	d, err := s.Shelf.Own(q.Home)
	if err != nil {
		return accesstree.Tree{}, err
	}
	late := time.After(eventLag)
	for {
		tree, changed := d.Trees.At(q.Principal, q.Root)
		if changed == nil {
			return tree, nil
		}
		select {
		case <-changed:
		case <-late:
			d.Cluster.Ask(shelf.Chores{Trees: true})
			return tree, fault.New(fault.Stale, "the tree of %.140s does not have that root here", q.Principal)
		}
	}
}
