// Package gateway is DecStore's Go client. It encrypts contents and names, codes
// files into shards, sends them to storage nodes and records them on the ledger;
// keys and plaintext never leave it.
//
// A path is /SPACE/FOLDER/FILE. A Client is safe for concurrent use, and concurrent
// calls share requests and transactions, so many at once is the way to be fast.
package gateway

import (
	"bytes"
	"context"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/internal/batch"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// The kinds of error, for errors.Is.
var (
	// ErrInvalid is a wrong argument, or one over a limit.
	ErrInvalid error = fault.Invalid
	// ErrNotFound is a missing file, space, member, role or node.
	ErrNotFound error = fault.NotFound
	// ErrDenied is a missing right, or an identity that is revoked or expired.
	ErrDenied error = fault.Denied
	// ErrConflict is a request that the present state rules out, as when a name is taken.
	ErrConflict error = fault.Conflict
	// ErrPrecondition is an IfMatch or IfAbsent that does not hold.
	ErrPrecondition error = fault.Precondition
	// ErrUnavailable may pass: too few nodes, or no peer, can be reached.
	ErrUnavailable error = fault.Unavailable
	// ErrFull is a network with no room.
	ErrFull error = fault.Full
	// ErrDamaged is data that is beyond repair.
	ErrDamaged error = fault.Damaged
	// ErrUnknownOutcome comes with ErrUnavailable when a change may or may not have
	// been recorded. Look before repeating it.
	ErrUnknownOutcome = ledger.ErrUnknownOutcome
)

// Client acts as one member.
type Client struct {
	ctx    context.Context // ends on Close; for work that several calls share
	cancel context.CancelFunc
	dir    profile.Dir
	self   profile.Member
	keys   seal.Keyring
	ledger *ledger.Client
	nodes  *nodeapi.Client

	view       atomic.Pointer[view]
	refreshing *semaphore.Weighted
	opened     sync.Map // hash of a leaf's path and key → seal.Path
	updating   sync.Map // principal → *sync.Mutex

	placer   placer
	shunned  shunned
	short    shortReads
	commits  batch.Queue[*write, record.Written]
	opens    batch.Queue[record.Opening, located]
	removals batch.Queue[record.Removal, string]
}

// Connect returns a client for a member whose identity is in dir, the folder that
// `decstore up` or `decstore connect` prepared. An empty member is the folder's default.
func Connect(ctx context.Context, dir, member string) (*Client, error) {
	return connect(ctx, dir, member, false)
}

// Enrol is Connect for a member that may be new: it then makes the member's
// decryption key, and records the member on the ledger.
func Enrol(ctx context.Context, dir, member string) (*Client, error) {
	return connect(ctx, dir, member, true)
}

func connect(ctx context.Context, dir, member string, enrol bool) (*Client, error) {
	self, id, l, err := profile.Dir(dir).Dial(member)
	if err != nil {
		return nil, err
	}
	c := &Client{
		dir: profile.Dir(dir), self: self, ledger: l, refreshing: semaphore.NewWeighted(1),
		nodes: nodeapi.NewClient(nodeapi.NewDirectory(l), self.Name, id),
	}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.commits = batch.Queue[*write, record.Written]{Run: c.commit, Lanes: 2, Limit: record.MaxBatch, Weight: (*write).weight}
	c.opens = batch.Queue[record.Opening, located]{Run: c.locateAll, Lanes: 2, Limit: record.MaxBatch / 4}
	c.removals = batch.Queue[record.Removal, string]{Run: c.removeAll, Lanes: 1, Limit: record.MaxBatch / 2}
	if err := c.identify(ctx, id, enrol); err != nil {
		_ = c.Close()
		return nil, err
	}
	return c, nil
}

// identify checks the member's keys against the ledger, and records a renewed certificate.
func (c *Client) identify(ctx context.Context, id *pki.Identity, enrol bool) error {
	standing, err := c.standing(ctx, c.self.Name)
	isNew := fault.Is(err, fault.NotFound)
	if isNew && !enrol {
		return fault.New(fault.Denied, "%s is not enrolled; run `decstore member add`", c.self.Name)
	}
	if err != nil && !isNew {
		return err
	}
	seed, err := c.self.Key()
	if isNew && fault.Is(err, fault.NotFound) {
		seed = seal.NewKey()
		err = c.self.SetKey(seed)
	}
	if err != nil {
		return err
	}
	c.keys = seal.Keyring{}.With(seed)
	m := standing.Member
	if bytes.Equal(m.PublicKey, c.keys.Public()) && m.Cert.Equal(record.CertificateOf(id.Cert)) {
		return nil
	}
	return submit(ctx, c, record.Enrol, record.Enrolment{PublicKey: c.keys.Public()})
}

// Member returns the name of the member that the client acts as.
func (c *Client) Member() string { return c.self.Name }

// Close ends the client's connections, and with them any call under way.
func (c *Client) Close() error {
	c.cancel()
	c.nodes.Close()
	return c.ledger.Close()
}

// ask queries the member's own organisation's peers.
func ask[In, Out any](ctx context.Context, c *Client, function record.Function[In, Out], request In) (Out, error) {
	return ledger.Ask(ctx, c.ledger.Query, function, request)
}

// askAll reads every page of a table that takes only a cursor.
func askAll[T any](ctx context.Context, c *Client, function record.Function[record.Page, record.Rows[T]]) ([]T, error) {
	return record.Collect(func(after string) (record.Rows[T], error) {
		return ask(ctx, c, function, record.Page{After: after})
	})
}

// askAllAt reads every page of something that belongs to a path.
func askAllAt[T any](ctx context.Context, c *Client, function record.Function[record.AccessPage, record.Rows[T]], at record.Access) ([]T, error) {
	return record.Collect(func(after string) (record.Rows[T], error) {
		return ask(ctx, c, function, record.AccessPage{Access: at, Page: record.Page{After: after}})
	})
}

func submit[In, Out any](ctx context.Context, c *Client, function record.Function[In, Out], request In) error {
	_, err := ledger.Do(ctx, c.ledger.Submit, function, request)
	return err
}

func (c *Client) standing(ctx context.Context, member string) (record.Standing, error) {
	return ask(ctx, c, record.GetStanding, record.StandingQuery{Name: member})
}

// patience is how long a call keeps trying while the facts change under it.
const patience = time.Minute

// backoff paces retries, with jitter.
type backoff struct {
	start time.Time
	tries int
}

func newBackoff() *backoff { return &backoff{start: time.Now()} }

// wait reports false, at once, if limit has passed since the start or ctx has ended.
func (b *backoff) wait(ctx context.Context, limit time.Duration) bool {
	if b.tries++; b.tries > 2 && time.Since(b.start) > limit {
		return false
	}
	timer := time.NewTimer(rand.N(2 * time.Millisecond << min(b.tries, 8)))
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

// retry repeats fn while it fails with fault.Stale.
func retry(ctx context.Context, fn func() error) error {
	for b := newBackoff(); ; {
		if err := fn(); !fault.Is(err, fault.Stale) || !b.wait(ctx, patience) {
			return settled(err)
		}
	}
}

// settled turns the internal kind Stale into the one that callers can act on.
func settled(err error) error {
	if fault.Is(err, fault.Stale) {
		return fault.New(fault.Unavailable, "%w; try again", err)
	}
	return err
}
