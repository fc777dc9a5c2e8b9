package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
)

// operations times what the published prototype timed.
func operations(s *site) error {
	var joins, puts, grants, revokes, checks samples
	revoke, done, err := s.revocable(11)
	if err != nil {
		return err
	}
	defer done()
	data := random(10e6)
	start := time.Now()
	if err := puts.take(100, func(i int) error { return s.put(fmt.Sprint("files/", i), data) }); err != nil {
		return err
	}
	storing := time.Since(start)
	rebuild, comeback, held, err := s.loseAndReturn()
	if err != nil {
		return err
	}
	err = cmp.Or(grants.take(21, s.grant), revokes.take(11, revoke), s.checkAccess(&checks),
		joins.take(3, func(int) error {
			_, err := s.AddNode(s.ctx, "", 0)
			return err
		}))
	if err != nil {
		return err
	}
	header("operation", "time")
	row("add a node, until it serves", ms(joins.median()))
	row("put 10 MB", ms(puts.median()))
	row("store 100 such files, one after another", ms(storing))
	row(fmt.Sprintf("rebuild the fullest node (%d MB of their shards), until healthy", held/1e6), ms(rebuild))
	row("return of that node, until healthy", ms(comeback))
	row("grant", ms(grants.median()))
	row("revoke a member", ms(revokes.median()))
	row("check access", ms(checks.median()))
	return nil
}

func (s *site) fullestNode() (gateway.NodeStatus, error) {
	status, err := s.client.Status(s.ctx)
	if err != nil {
		return gateway.NodeStatus{}, err
	}
	return slices.MaxFunc(status.Nodes, func(a, b gateway.NodeStatus) int { return cmp.Compare(a.Used, b.Used) }), nil
}

func (s *site) loseAndReturn() (rebuild, comeback time.Duration, held int64, err error) {
	victim, err := s.fullestNode()
	if err != nil {
		return 0, 0, 0, err
	}
	admin, err := gateway.Connect(s.ctx, s.Dir(), "admin@"+victim.Org)
	if err != nil {
		return 0, 0, 0, err
	}
	defer admin.Close()
	until := func(state string, act func() error) (time.Duration, error) {
		settle()
		return timed(s.ctx, 1, 1, func(int) error {
			if err := act(); err != nil {
				return err
			}
			return s.await(func(status gateway.Status) bool {
				return slices.ContainsFunc(status.Nodes, func(n gateway.NodeStatus) bool { return n.ID == victim.ID && n.State == state })
			})
		})
	}
	if err = s.StopNode(victim.ID); err == nil {
		rebuild, err = until("lost", func() error { return admin.DeclareLost(s.ctx, victim.ID) })
	}
	if err == nil {
		comeback, err = until("up", func() error { return s.StartNode(s.ctx, victim.ID) })
	}
	return rebuild, comeback, victim.Used, err
}

// checkAccess times the chaincode's CheckAccess on a leaf that grant has made.
func (s *site) checkAccess(times *samples) error {
	member, id, l, err := profile.Dir(s.Dir()).Dial("user1@org2")
	if err != nil {
		return err
	}
	defer l.Close()
	nodes := nodeapi.NewClient(nodeapi.NewDirectory(l), member.Name, id)
	defer nodes.Close()
	p, err := nodes.Principal(s.ctx, member.Name)
	if err != nil {
		return err
	}
	tree, err := nodes.SyncTree(s.ctx, p, accesstree.Tree{})
	if err != nil {
		return err
	}
	leaves, _ := tree.Under("")
	return times.take(101, func(i int) error {
		request := record.AccessCheck{Access: record.Access{Path: leaves[i%len(leaves)].Path}, Right: accesstree.Read}
		if request.Claim.Proof, err = tree.Prove(request.Path); err != nil {
			return err
		}
		verdict, err := ledger.Ask(s.ctx, l.Query, record.CheckAccess, request)
		if err == nil && !verdict.Allowed {
			return errors.New(verdict.Reason)
		}
		return err
	})
}
