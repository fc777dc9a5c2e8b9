package ledger

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
)

const (
	maxMessage = 100 << 20 // as a peer's
	flowWindow = 4 << 20
	// shunFor is how long a peer that let a call time out is tried last.
	shunFor = 10 * time.Second
)

// link is the connection to one peer, and what is known about that peer. As a
// call option it sends the call there.
type link struct {
	grpc.EmptyCallOption
	Peer
	conn     connection
	height   atomic.Uint64 // the peer has at least this many blocks
	timedOut atomic.Pointer[time.Time]
}

// connection carries calls to one peer.
type connection interface {
	grpc.ClientConnInterface
	Close() error
}

// dialer prepares a connection, and does not wait for it.
type dialer func(Peer, *pki.Identity) (connection, error)

func dialPeer(peer Peer, id *pki.Identity) (connection, error) {
	if _, _, err := net.SplitHostPort(peer.Address); err != nil {
		return nil, fault.New(fault.Invalid, "the peer address %q is not host:port", peer.Address)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM([]byte(peer.TLSRoot)) {
		return nil, fault.New(fault.Invalid, "the TLS root of peer %s is not a PEM certificate", peer.Address)
	}
	conn, err := grpc.NewClient("passthrough:///"+peer.Address,
		grpc.WithTransportCredentials(credentials.NewTLS(&tls.Config{
			RootCAs: roots, ServerName: peer.ServerName, Certificates: []tls.Certificate{id.TLS()}, MinVersion: tls.VersionTLS12,
		})),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 20 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: 400 * time.Millisecond},
			MinConnectTimeout: 10 * time.Second,
		}),
		// A peer hangs up on clients that ping more than once a minute.
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 70 * time.Second, Timeout: 20 * time.Second}),
		grpc.WithInitialWindowSize(flowWindow),
		grpc.WithInitialConnWindowSize(flowWindow),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessage)))
	if err != nil {
		return nil, fault.New(fault.Invalid, "peer %s: %w", peer.Address, err)
	}
	return conn, nil
}

// byHealth returns the links in their order, but those that timed out lately last.
func byHealth(links []*link) []*link {
	if len(links) == 1 {
		return links
	}
	var good, shunned []*link
	for _, l := range links {
		if at := l.timedOut.Load(); at != nil && time.Since(*at) < shunFor {
			shunned = append(shunned, l)
		} else {
			good = append(good, l)
		}
	}
	return append(good, shunned...)
}

// router is the connection that fabric-gateway sees. Each call names its peer
// with a link among its options, so one signed message can go to any of them.
type router struct{}

func (router) Invoke(ctx context.Context, method string, request, reply any, options ...grpc.CallOption) error {
	conn, err := route(options)
	if err != nil {
		return err
	}
	return conn.Invoke(ctx, method, request, reply, options...)
}

func (router) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, options ...grpc.CallOption) (grpc.ClientStream, error) {
	conn, err := route(options)
	if err != nil {
		return nil, err
	}
	return conn.NewStream(ctx, desc, method, options...)
}

func route(options []grpc.CallOption) (connection, error) {
	for _, option := range options {
		if l, ok := option.(*link); ok {
			return l.conn, nil
		}
	}
	return nil, errors.New("the call names no peer")
}
