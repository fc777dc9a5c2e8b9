package storagenode

import (
	"context"
	"crypto/x509"
	"slices"
	"strings"
	"sync"

	"golang.org/x/time/rate"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/batch"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// challengesPerSecond is the rate at which one auditor gets blocks without a proof.
const challengesPerSecond = 100

// access decides who may read what, from facts that it renews from the ledger.
type access struct {
	*node
	standings *facts[string, *record.Standing]
	locations *facts[record.Locating, record.Location]
	// strangers holds members as any peer gives them. It admits writes, and nothing
	// else, while one's own peers are down: the chaincode checks the writer itself.
	strangers *facts[string, *record.Standing]
	auditors  sync.Map // member → *rate.Limiter
}

func newAccess(n *node) *access {
	standing := func(query func(context.Context, string, ...[]byte) ([]byte, error)) func(context.Context, string) (*record.Standing, error) {
		return func(ctx context.Context, name string) (*record.Standing, error) {
			standing, err := ledger.Ask(ctx, query, record.GetStanding, record.StandingQuery{Name: name})
			return &standing, err
		}
	}
	locate := &batch.Queue[record.Locating, record.Location]{Lanes: 1, Limit: record.MaxBatch, Run: n.locate}
	return &access{
		node: n, standings: newFacts(n.link, standing(n.ledger.Query)),
		strangers: newFacts(new(link), standing(n.ledger.QueryAny)), locations: newFacts(n.link, locate.Do),
	}
}

func (n *node) locate(items []record.Locating) ([]record.Location, error) {
	ctx, cancel := context.WithTimeout(n.ctx, factTimeout)
	defer cancel()
	return ledger.Ask(ctx, n.ledger.Query, record.Locate, record.Locatings{Node: n.ID, Items: items})
}

// caller is who a request says that it is from, with the certificate that TLS proved.
type caller struct {
	name string
	cert *x509.Certificate
}

func (c caller) node() (id string, ok bool) { return strings.CutPrefix(c.name, nodeapi.NodeCaller) }

func (c caller) locating(r nodeapi.Read) record.Locating {
	return record.Locating{Path: r.Path, Version: r.Version, Page: r.Part / record.PartsPage, Reader: c.name}
}

func (c caller) is(s *record.Standing) error {
	if s.Member.Revoked {
		return fault.New(fault.Denied, "%s has been revoked", c.name)
	}
	return nodeapi.CheckPeer(c.name, c.cert, s.Member.Cert)
}

// asMember checks the caller and then rule against the member's standing.
func (a *access) asMember(ctx context.Context, c caller, rule func(*record.Standing) error) error {
	return checkStanding(ctx, a.standings, c, rule)
}

func checkStanding(ctx context.Context, from *facts[string, *record.Standing], c caller, rule func(*record.Standing) error) error {
	if _, err := record.OrgOf(c.name); err != nil {
		return fault.New(fault.Denied, "the caller is not a member")
	}
	err := from.check(ctx, c.name, func(s *record.Standing) error {
		if err := c.is(s); err != nil || rule == nil {
			return err
		}
		return rule(s)
	})
	if fault.Is(err, fault.NotFound) {
		return fault.New(fault.Denied, "%s is not enrolled", c.name)
	}
	return err
}

func (a *access) asWriter(ctx context.Context, c caller) error {
	if _, down := a.link.state(); !down {
		if err := a.asMember(ctx, c, nil); !fault.Is(err, fault.Unavailable) {
			return err
		}
	}
	return checkStanding(ctx, a.strangers, c, nil)
}

// asNode returns the id of the calling node.
func (a *access) asNode(ctx context.Context, c caller) (string, error) {
	id, ok := c.node()
	check := func(table *nodeapi.Table) error {
		if !ok || table.Node(id) == nil {
			return fault.New(fault.Denied, "the caller is not a node")
		}
		return nodeapi.CheckPeer(id, c.cert, table.Node(id).Cert)
	}
	err := check(a.peers.Known())
	if err != nil && ok {
		var table *nodeapi.Table
		if table, err = a.peers.Read(ctx, 0); err == nil {
			err = check(table)
		}
	}
	if err == nil {
		a.heardFrom(id)
	}
	return id, err
}

// asAnyone admits every member and node.
func (a *access) asAnyone(ctx context.Context, c caller) error {
	if _, ok := c.node(); ok {
		_, err := a.asNode(ctx, c)
		return err
	}
	return a.asWriter(ctx, c)
}

// mayRead checks a reader's proof, and that the shard belongs to the path proved.
func (a *access) mayRead(ctx context.Context, c caller, r nodeapi.Read) error {
	if err := a.link.problem(); err != nil {
		return err
	}
	err := a.asMember(ctx, c, func(s *record.Standing) error {
		return accesstree.Decide(s, c.name, r.Claim, r.Path, accesstree.Read)
	})
	if err != nil {
		return err
	}
	return a.locations.check(ctx, c.locating(r), func(l record.Location) error {
		if !slices.Contains(l.Parts, record.Part{Cluster: r.Cluster, Segment: r.Segment}) {
			return fault.New(fault.Denied, "the shard is not part of that file")
		}
		if l.Unlogged {
			return fault.New(fault.Denied, "the space logs reads, and this one is not on the ledger")
		}
		return nil
	})
}

// mayCopy admits the nodes that the ledger names for a cluster.
func (a *access) mayCopy(ctx context.Context, c caller, cluster uint64) error {
	id, err := a.asNode(ctx, c)
	if err != nil {
		return err
	}
	if known := a.clusters.get(cluster); known != nil {
		if row := known.record(); row.IndexOf(id) >= 0 {
			return a.link.problem()
		}
	}
	page, err := a.readClusters(record.ClustersQuery{IDs: []uint64{cluster}})
	if err == nil && (len(page.Rows) == 0 || page.Rows[0].IndexOf(id) < 0) {
		return fault.New(fault.Denied, "the ledger does not name %s for cluster %d", id, cluster)
	}
	return err
}

// mayChallenge admits auditors, and holds each to its rate.
func (a *access) mayChallenge(ctx context.Context, c caller) error {
	if err := a.link.problem(); err != nil {
		return err
	}
	err := a.asMember(ctx, c, func(s *record.Standing) error {
		if !s.Member.Auditor {
			return fault.New(fault.Denied, "%s is not an auditor", c.name)
		}
		return nil
	})
	if err != nil {
		return err
	}
	limiter, _ := a.auditors.LoadOrStore(c.name, rate.NewLimiter(challengesPerSecond, challengesPerSecond))
	return limiter.(*rate.Limiter).Wait(ctx)
}
