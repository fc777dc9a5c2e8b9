// Package access decides who may ask what of a node, from facts that it renews from the ledger.
package access

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/allowance"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// challengesPerSecond is the rate at which one auditor gets blocks without a proof.
const challengesPerSecond = 100

// Ledger answers from the organisation's own peers, or from any.
type Ledger interface {
	ledger.Querier
	QueryAny(ctx context.Context, fn string, args ...[]byte) ([]byte, error)
}

// Link is the node's contact with its own peers. See link.Link.
type Link interface {
	Down() bool
	Problem() error
}

// Directory is the ledger's table of nodes. See nodeapi.Directory.
type Directory interface {
	Known() *nodeapi.Table
	Read(ctx context.Context, maxAge time.Duration) (*nodeapi.Table, error)
}

// Guard checks callers.
type Guard struct {
	shelf     *shelf.Shelf
	ledger    Ledger
	link      Link
	directory Directory

	standings *facts[string, *record.Standing]
	// strangers holds members as any peer gives them. It admits writes, and nothing
	// else, while one's own peers are down: the chaincode checks the writer itself.
	strangers *facts[string, *record.Standing]
	locations *facts[record.Locating, record.Location]
	// verdicts holds the chaincode's word on the proofs that a standing does not settle.
	verdicts *facts[claim, record.Verdict]
	auditors sync.Map // member → *rate.Limiter
	// locators holds a batch queue for each organisation, so that none waits behind another's questions.
	locators sync.Map
	// asking bounds the requests that may be asking the ledger, each one question at a time.
	asking allowance.Pool
}

// New returns the guard of the node that owns the shelf.
func New(s *shelf.Shelf, l Ledger, link Link, directory Directory) *Guard {
	g := &Guard{shelf: s, ledger: l, link: link, directory: directory}
	never := func() bool { return false }
	g.asking = allowance.Pool{PerGroup: 32, PerCaller: 24, Patience: factTimeout}
	g.standings = newFacts(link.Down, standingFrom(l.Query), standingSize)
	g.strangers = newFacts(never, standingFrom(l.QueryAny), standingSize)
	g.locations = newFacts(link.Down, g.locateOne, locationSize)
	g.verdicts = newFacts(link.Down, g.askVerdict, verdictSize)
	return g
}

// Caller is who a request says that it is from, with the certificate that TLS proved.
type Caller struct {
	Name string
	Cert *x509.Certificate
}

// Node returns the id of a caller that says that it is a node.
func (c Caller) Node() (id string, ok bool) { return strings.CutPrefix(c.Name, nodeapi.NodeCaller) }

func (c Caller) locating(r nodeapi.Read) record.Locating {
	return record.Locating{Path: r.Path, Version: r.Version, Page: r.Part / record.PartsPage, Reader: c.Name}
}

func (c Caller) is(s *record.Standing) error {
	if s.Member.Revoked {
		return fault.New(fault.Denied, "%s has been revoked", c.Name)
	}
	return nodeapi.CheckPeer(c.Name, c.Cert, s.Member.Cert)
}

// checkStanding checks the caller, and then any rule, against the member's standing.
func checkStanding(ctx context.Context, from *facts[string, *record.Standing], c Caller, rule func(*record.Standing) error) error {
	if _, err := record.OrgOf(c.Name); err != nil {
		return fault.New(fault.Denied, "the caller is not a member")
	}
	err := from.check(ctx, c.Name, func(s *record.Standing) error {
		if err := c.is(s); err != nil || rule == nil {
			return err
		}
		return rule(s)
	})
	if fault.Is(err, fault.NotFound) {
		return fault.New(fault.Denied, "%s is not enrolled", c.Name)
	}
	return err
}

// Knows reports whether the caller has been proved before, so that admitting it again
// asks nothing new of the ledger.
func (g *Guard) Knows(c Caller) bool {
	if id, isNode := c.Node(); isNode {
		return checkNode(g.directory.Known().Node(id), c) == nil
	}
	last := cmp.Or(g.standings.last(c.Name), g.strangers.last(c.Name))
	return last != nil && c.is(last.value) == nil
}

// Party returns whose allowance a caller that has been admitted draws on.
func (g *Guard) Party(c Caller) allowance.Party {
	id, isNode := c.Node()
	if !isNode {
		_, org, _ := strings.Cut(c.Name, "@")
		return allowance.Party{Group: org, Caller: c.Name}
	}
	party := allowance.Party{Group: "the nodes", Caller: c.Name}
	if row := g.directory.Known().Node(id); row != nil {
		party.Group += " of " + row.Org
	}
	return party
}

// AsReader admits members, on the word of the organisation's own peers.
func (g *Guard) AsReader(ctx context.Context, c Caller) error {
	if err := g.link.Problem(); err != nil {
		return err
	}
	return checkStanding(ctx, g.standings, c, nil)
}

// AsWriter admits members, on the word of any peer if the organisation's own are down.
func (g *Guard) AsWriter(ctx context.Context, c Caller) error {
	if !g.link.Down() {
		err := checkStanding(ctx, g.standings, c, nil)
		if !fault.Is(err, fault.Unavailable) {
			return err
		}
	}
	return checkStanding(ctx, g.strangers, c, nil)
}

// AsNode admits nodes, by a table as recent as a member's standing.
func (g *Guard) AsNode(ctx context.Context, c Caller) error {
	id, isNode := c.Node()
	if !isNode {
		return errNotANode
	}
	maxAge := time.Duration(0)
	if g.Knows(c) {
		if g.link.Down() {
			return nil
		}
		maxAge = factLife
	}
	ctx, cancel := context.WithTimeout(ctx, factTimeout)
	defer cancel()
	table, err := g.directory.Read(ctx, maxAge)
	if err != nil {
		return errNoAnswer
	}
	return checkNode(table.Node(id), c)
}

var errNotANode = fault.New(fault.Denied, "the caller is not a node")

func checkNode(row *record.NodeRow, c Caller) error {
	if row == nil {
		return errNotANode
	}
	if row.Expelled {
		return fault.New(fault.Denied, "%s, the organisation of %s, has been expelled", row.Org, row.ID)
	}
	return nodeapi.CheckPeer(row.ID, c.Cert, row.Cert)
}

// AsAnyone admits every member and node.
func (g *Guard) AsAnyone(ctx context.Context, c Caller) error {
	if _, isNode := c.Node(); isNode {
		return g.AsNode(ctx, c)
	}
	return g.AsWriter(ctx, c)
}

// AsProber is AsAnyone for a probe, which reveals nothing, and is answered even while the
// ledger is slow. A node that the last table admits is not looked up again.
func (g *Guard) AsProber(ctx context.Context, c Caller) error {
	if _, isNode := c.Node(); isNode && g.Knows(c) {
		return nil
	}
	return g.AsAnyone(ctx, c)
}

// AsAuditor admits auditors, and holds each to its rate.
func (g *Guard) AsAuditor(ctx context.Context, c Caller) error {
	if err := g.link.Problem(); err != nil {
		return err
	}
	err := checkStanding(ctx, g.standings, c, func(s *record.Standing) error {
		if !s.Member.Auditor {
			return fault.New(fault.Denied, "%s is not an auditor", c.Name)
		}
		return nil
	})
	if err != nil {
		return err
	}
	limiter, _ := g.auditors.LoadOrStore(c.Name, rate.NewLimiter(challengesPerSecond, challengesPerSecond))
	return limiter.(*rate.Limiter).Wait(ctx)
}

// MayRead checks, for each read, the reader's proof and that the shard belongs to the path proved.
func (g *Guard) MayRead(ctx context.Context, c Caller, reads ...nodeapi.Read) []error {
	errs := make([]error, len(reads))
	release, err := g.asking.Take(ctx, g.Party(c), 1)
	if err != nil {
		return slices.Repeat([]error{err}, len(reads))
	}
	defer release()
	// One at a time, since each proof that a caller invents costs a question.
	for i, r := range reads {
		errs[i] = g.checkProof(ctx, c, r)
	}
	var proved []record.Locating
	for i, r := range reads {
		if errs[i] == nil {
			proved = append(proved, c.locating(r))
		}
	}
	g.locations.warm(proved, g.locate)
	together(len(reads), func(i int) {
		if errs[i] == nil {
			errs[i] = g.checkLocation(ctx, c, reads[i])
		}
	})
	return errs
}

// together runs checks at once, so that those whose facts are old share one question.
func together(count int, check func(i int)) {
	if count == 1 {
		check(0)
		return
	}
	var checks sync.WaitGroup
	for i := range count {
		checks.Go(func() { check(i) })
	}
	checks.Wait()
}

// checkProof decides by the reader's standing, and asks the chaincode where that is not
// enough: about a proof for an earlier root, or a principal with markers that are not listed.
func (g *Guard) checkProof(ctx context.Context, c Caller, r nodeapi.Read) error {
	unsure := false
	err := checkStanding(ctx, g.standings, c, func(s *record.Standing) error {
		err := accesstree.Decide(s, c.Name, r.Claim, r.Path, accesstree.Read)
		unsure = errors.Is(err, accesstree.ErrUnsure)
		if unsure {
			return nil
		}
		return err
	})
	if err != nil || !unsure {
		return err
	}
	// Decide has seen that the leaf covers the path, so one verdict serves all below it.
	proof, err := accesstree.ReadProof(r.Claim.Proof)
	if err != nil {
		return err
	}
	ends := time.Unix(proof.Expires, 0)
	if proof.Expires != 0 && !time.Now().Before(ends) {
		return accesstree.Expired(ends) // a verdict that is remembered must not outlast the grant
	}
	key := claim{member: c.Name, role: r.Claim.Role, leaf: proof.Path, proof: string(r.Claim.Proof)}
	return g.verdicts.check(ctx, key, func(v record.Verdict) error {
		if !v.Allowed {
			return fault.New(fault.Denied, "%s", v.Reason)
		}
		return nil
	})
}

func (g *Guard) checkLocation(ctx context.Context, c Caller, r nodeapi.Read) error {
	return g.locations.check(ctx, c.locating(r), func(l record.Location) error {
		if !slices.Contains(l.Parts, record.Part{Cluster: r.Cluster, Segment: r.Segment}) {
			return fault.New(fault.Denied, "the shard is not part of that file")
		}
		if l.Unlogged {
			return fault.New(fault.Denied, "the space logs reads, and this one is not on the ledger")
		}
		return nil
	})
}

// MayCopy admits, of the callers that AsNode has, those that the ledger names for a cluster,
// and any active one if a holder has been accused.
func (g *Guard) MayCopy(ctx context.Context, c Caller, cluster uint64) error {
	if err := g.link.Problem(); err != nil {
		return err
	}
	id, _ := c.Node()
	if known := g.shelf.Get(cluster); known != nil {
		row := known.Row()
		if row.IndexOf(id) >= 0 {
			return nil
		}
	}
	release, err := g.asking.Take(ctx, g.Party(c), 1)
	if err != nil {
		return err
	}
	defer release()
	page, err := ledger.Ask(ctx, g.ledger.Query, record.Clusters, record.ClustersQuery{IDs: []uint64{cluster}})
	if err != nil {
		return err
	}
	rows := page.Rows.Rows
	if len(rows) == 0 || (rows[0].IndexOf(id) < 0 && !g.mayWitness(id, rows[0].Cluster)) {
		return fault.New(fault.Denied, "the ledger does not name %s for cluster %d", id, cluster)
	}
	return nil
}

// mayWitness goes by the table that AsNode has just renewed.
func (g *Guard) mayWitness(node string, c record.Cluster) bool {
	table := g.directory.Known()
	return table.State(node) == record.Active && slices.ContainsFunc(c.Disks, func(d record.Disk) bool {
		holder := table.Node(d.Node)
		return holder != nil && holder.Accused
	})
}
