package front

import (
	"context"
	"crypto/x509"
	"reflect"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
)

const standingTimeout = 20 * time.Second

// pool holds a client for each member that has made a request.
type pool struct {
	dir    profile.Dir
	budget gateway.Budget // shared by every client
	seats  sync.Map       // member → *seat
}

// seat is one member's client and standing.
type seat struct {
	mu       sync.Mutex
	conn     *connection
	standing standing
	admin    bool // as of the last time that the standing was good
}

// connection is a client, with what it was made from and the requests that use it.
type connection struct {
	client *gateway.Client
	config profile.Connection
	cert   *x509.Certificate
	users  sync.WaitGroup
}

func newPool(dir profile.Dir) *pool { return &pool{dir: dir} }

// connect makes every client that the gateway uses.
func (p *pool) connect(ctx context.Context, member string) (*gateway.Client, error) {
	return p.budget.Connect(ctx, string(p.dir), member)
}

// lease returns the client of a member in good standing. The caller must call release.
func (p *pool) lease(member string) (client *gateway.Client, release func(), err error) {
	err = p.withSeat(member, func(s *seat) error {
		s.conn.users.Add(1)
		client = s.conn.client
		release = s.conn.users.Done
		return nil
	})
	return client, release, err
}

// checkAdmin fails unless a member is in good standing and is an admin.
func (p *pool) checkAdmin(member string) error {
	return p.withSeat(member, func(s *seat) error {
		if !s.admin {
			return fault.New(fault.Denied, "%s is no longer an admin", member)
		}
		return nil
	})
}

// withSeat calls use with the locked seat of a member, if that is in good standing.
func (p *pool) withSeat(member string, use func(*seat) error) error {
	arrived := time.Now()
	found, _ := p.seats.LoadOrStore(member, &seat{})
	s := found.(*seat)
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.standing.check(arrived, func() error { return p.askLedger(s, member) }); err != nil {
		return err
	}
	return use(s)
}

// askLedger fails unless the member's certificate is valid and it has not been revoked.
func (p *pool) askLedger(s *seat, member string) error {
	// Other requests wait for the answer too, so it must outlive the one that asks.
	ctx, cancel := context.WithTimeout(context.Background(), standingTimeout)
	defer cancel()
	if err := p.reconnect(ctx, s, member); err != nil {
		return err
	}
	self, err := s.conn.client.Self(ctx)
	if err != nil {
		return err
	}
	if self.Revoked {
		return fault.New(fault.Denied, "%s has been revoked", member)
	}
	s.admin = self.Admin
	return nil
}

// reconnect gives a seat a client for the certificate and the peers that are in the folder now.
func (p *pool) reconnect(ctx context.Context, s *seat, member string) error {
	config, _, id, err := p.dir.Identity(member)
	if fault.Is(err, fault.NotFound) {
		return fault.New(fault.Denied, "this gateway no longer holds the identity of %s", member)
	}
	if err != nil {
		return err
	}
	if err := pki.CheckExpiry(id.Cert); err != nil {
		return err
	}
	upToDate := s.conn != nil && s.conn.cert.Equal(id.Cert) && reflect.DeepEqual(s.conn.config, config)
	if upToDate {
		return nil
	}
	client, err := p.connect(ctx, member)
	if err != nil {
		return err
	}
	if s.conn != nil {
		go s.conn.retire()
	}
	s.conn = &connection{client: client, config: config, cert: id.Cert}
	return nil
}

// retire closes the client after the last request that uses it.
func (c *connection) retire() {
	c.users.Wait()
	_ = c.client.Close()
}

// leaseAny is lease for the first member that is in good standing.
func (p *pool) leaseAny() (client *gateway.Client, release func(), err error) {
	for _, member := range p.dir.Members() {
		client, release, err = p.lease(member)
		if !isRefusal(err) {
			return client, release, err
		}
	}
	return nil, nil, fault.New(fault.Unavailable, "the gateway holds no identity that the ledger accepts")
}

// refuses reports whether leaseAny would pass over a member.
func (p *pool) refuses(member string) bool {
	return isRefusal(p.withSeat(member, func(*seat) error { return nil }))
}

// isRefusal tells a failure of one member from a failure of the ledger, which another would meet too.
func isRefusal(err error) bool { return fault.Is(err, fault.Denied, fault.NotFound) }

func (p *pool) health() error {
	_, release, err := p.leaseAny()
	if err == nil {
		release()
	}
	return err
}

func (p *pool) close() {
	for _, found := range p.seats.Range {
		found.(*seat).vacate()
	}
}

func (s *seat) vacate() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.conn != nil {
		s.conn.retire()
	}
	s.conn = nil
	s.standing = standing{}
}
