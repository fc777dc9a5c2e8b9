package ledger

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
)

const (
	// shunFor is how long a peer that let a call time out is tried last.
	shunFor = 10 * time.Second
	// stallAfter is how long a peer that lacks blocks may go without getting one.
	stallAfter = 4 * time.Second
)

// link is the connection to one peer, and what is known about that peer. As a
// call option it sends the call there.
type link struct {
	grpc.EmptyCallOption
	Peer
	conn connection
	own  bool // it belongs to the caller's organisation

	height      atomic.Uint64 // the peer says that it has at least this many blocks
	gatewayOnly atomic.Bool   // it serves no other API

	mu          sync.Mutex
	timedOut    time.Time
	spoiled     int       // the transactions that it prepared and that came to nothing
	behindAt    uint64    // the height at which it was last seen to lack blocks
	behindSince time.Time // when it was first seen at that height
}

func (l *link) noteTimeout() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.timedOut = time.Now()
}

// noteSpoiled counts a transaction against another organisation's peer.
func (l *link) noteSpoiled() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.own {
		l.spoiled++
	}
}

// noteBehind records that the peer lacks blocks at this height, and reports whether
// it has been stalled there.
func (l *link) noteBehind(height uint64) (stalled bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.behindSince.IsZero() || height != l.behindAt {
		l.behindAt = height
		l.behindSince = time.Now()
	}
	return time.Since(l.behindSince) >= stallAfter
}

// penalty is higher for a peer that should be tried later.
func (l *link) penalty() int {
	const shunned = 1 << 30
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.timedOut) < shunFor {
		return shunned + l.spoiled
	}
	return l.spoiled
}

// byHealth returns the links in their order, but those that have failed the client last.
func byHealth(links []*link) []*link {
	if len(links) == 1 {
		return links
	}
	return slices.SortedStableFunc(slices.Values(links), func(a, b *link) int {
		return cmp.Compare(a.penalty(), b.penalty())
	})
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
