package nodeapi

import (
	"context"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/record"
)

const (
	// MaxLikely is how many nodes are worth connecting to on a guess.
	MaxLikely = 12
	// earlyLife is well below the time after which a node hangs up on a silent caller.
	earlyLife = 3 * time.Second
)

// early is the connections that were begun on a guess, and the nodes that were then called.
type early struct {
	mu      sync.Mutex
	waiting map[string]*guess
	called  []record.Node // the latest first
}

// guess is a connection to a node as it once was. Nothing is sent over it before the
// ledger has confirmed the node's address and key.
type guess struct {
	node   record.Node
	cancel context.CancelFunc
	made   chan net.Conn // gets nil on failure
}

// Foresee starts connecting to nodes that are likely to be called, as they were last known.
// That overlaps with the ledger's first answers, which say what is really needed.
func (c *Client) Foresee(ctx context.Context, likely []record.Node) {
	e := &c.early
	e.mu.Lock()
	defer e.mu.Unlock()
	e.waiting = map[string]*guess{}
	for _, node := range likely[:min(len(likely), MaxLikely)] {
		if e.waiting[node.ID] != nil {
			continue
		}
		dialling, cancel := context.WithTimeout(ctx, earlyLife)
		g := &guess{node: node, cancel: cancel, made: make(chan net.Conn, 1)}
		e.waiting[node.ID] = g
		go func() {
			conn, _ := c.dialNode(dialling, node) // a call dials again, and reports the cause
			g.made <- conn
		}()
	}
	time.AfterFunc(earlyLife, e.close)
}

// Called returns up to MaxLikely nodes that the client has called, the latest first.
func (c *Client) Called() []record.Node {
	c.early.mu.Lock()
	defer c.early.mu.Unlock()
	return slices.Clone(c.early.called)
}

// SameNode reports whether a connection made by one record is as good as one made by the other.
func SameNode(a, b record.Node) bool {
	return a.ID == b.ID && a.Org == b.Org && a.Address == b.Address && a.Cert.Equal(b.Cert)
}

// take returns the connection that was begun for a node, if the guess was right, or nil.
func (e *early) take(ctx context.Context, node record.Node) net.Conn {
	e.mu.Lock()
	g := e.waiting[node.ID]
	delete(e.waiting, node.ID)
	others := slices.DeleteFunc(e.called, func(n record.Node) bool { return n.ID == node.ID })
	e.called = append([]record.Node{node}, others[:min(len(others), MaxLikely-1)]...)
	e.mu.Unlock()
	if g == nil {
		return nil
	}
	if SameNode(g.node, node) {
		select {
		case conn := <-g.made:
			g.cancel()
			return conn
		case <-ctx.Done():
		}
	}
	g.drop()
	return nil
}

func (e *early) close() {
	e.mu.Lock()
	waiting := e.waiting
	e.waiting = nil
	e.mu.Unlock()
	for _, g := range waiting {
		g.drop()
	}
}

func (g *guess) drop() {
	g.cancel()
	if conn := <-g.made; conn != nil {
		_ = conn.Close()
	}
}
