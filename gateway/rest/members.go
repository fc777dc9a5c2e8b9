package rest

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

const (
	// standingLife is how old the ledger's word on a member may be when a request
	// arrives, and so how long a revoked member can still be served.
	standingLife  = 500 * time.Millisecond
	standingLimit = 20 * time.Second
)

// members holds a client for each member that has made a request.
type members struct {
	dir   profile.Dir
	seats sync.Map // name → *seat
}

// seat is one member's client and standing.
type seat struct {
	mu              sync.Mutex
	conn            *connection
	asked, answered time.Time
	err             error
}

// connection is a client, with what it was made from and the requests that use it.
type connection struct {
	*gateway.Client
	config profile.Connection
	cert   *x509.Certificate
	users  sync.WaitGroup
}

// lease returns the client of a member in good standing. The caller must call release.
func (ms *members) lease(name string) (c *gateway.Client, release func(), err error) {
	arrived := time.Now()
	found, _ := ms.seats.LoadOrStore(name, &seat{})
	s := found.(*seat)
	s.mu.Lock()
	defer s.mu.Unlock()
	// Those who waited through a failure share it, or each would wait out its own.
	if s.err == nil && arrived.Sub(s.asked) > standingLife || s.err != nil && s.answered.Before(arrived) {
		s.asked = time.Now()
		s.err = s.refresh(ms.dir, name)
		s.answered = time.Now()
	}
	if s.err != nil {
		return nil, nil, s.err
	}
	s.conn.users.Add(1)
	return s.conn.Client, s.conn.users.Done, nil
}

// refresh connects, again if the certificate has been renewed, and asks the ledger about the member.
func (s *seat) refresh(dir profile.Dir, name string) error {
	// Not a request's context: others are waiting for the answer too.
	ctx, cancel := context.WithTimeout(context.Background(), standingLimit)
	defer cancel()
	config, _, id, err := dir.Identity(name)
	if fault.Is(err, fault.NotFound) {
		return fault.New(fault.Denied, "this gateway no longer holds the identity of %s", name)
	}
	if err != nil {
		return err
	}
	if err := pki.CheckExpiry(id.Cert); err != nil {
		return err
	}
	if s.conn == nil || !s.conn.cert.Equal(id.Cert) || !reflect.DeepEqual(s.conn.config, config) {
		c, err := gateway.Connect(ctx, string(dir), name)
		if err != nil {
			return err
		}
		if s.conn != nil {
			go s.conn.retire()
		}
		s.conn = &connection{Client: c, config: config, cert: id.Cert}
	}
	self, err := s.conn.Self(ctx)
	if err == nil && self.Revoked {
		return fault.New(fault.Denied, "%s has been revoked", name)
	}
	return err
}

func (c *connection) retire() {
	c.users.Wait()
	_ = c.Close()
}

// health fails while the ledger cannot be reached.
func (ms *members) health(context.Context) error {
	for _, name := range ms.dir.Members() {
		_, release, err := ms.lease(name)
		if err == nil {
			release()
			return nil
		}
		if !fault.Is(err, fault.Denied, fault.NotFound) {
			return err
		}
	}
	return fault.New(fault.Unavailable, "the gateway holds no identity that the ledger accepts")
}

// close lets every request under way tidy up, and ends the clients.
func (ms *members) close() {
	for _, found := range ms.seats.Range {
		s := found.(*seat)
		s.mu.Lock()
		if s.conn != nil {
			s.conn.retire()
		}
		s.conn, s.asked = nil, time.Time{}
		s.mu.Unlock()
	}
}
