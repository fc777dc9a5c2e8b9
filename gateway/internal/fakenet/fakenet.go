// Package fakenet is a ledger and storage nodes in memory, for the unit tests of upload
// and download. It keeps real shards, checks no right and no signature, and starts no
// goroutine, so it runs under testing/synctest.
package fakenet

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/download"
	"github.com/decstore/decstore/gateway/internal/shun"
	"github.com/decstore/decstore/gateway/internal/upload"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// The network's one space has the xor code, and so these sizes.
const (
	Space       = "space"
	DiskSize    = 2 << 20
	SegmentSize = 512 << 10
	StripeSize  = 128 << 10
)

const member = "user@org"

// Network implements the ledger, the nodes and the paths that the engines take.
type Network struct {
	*ledgertest.Fake
	Shunned *shun.List
	// Losses counts the calls of Lost.
	Losses atomic.Int64

	root  seal.Path
	space record.Space
	nodes []string

	mu       sync.Mutex
	clusters []record.Cluster
	full     map[uint64]bool
	uploads  map[record.ID]*stored
	files    map[string]*stored // by opaque path
	shards   map[shardKey][]byte
	faults   map[string]Fault
	served   map[string]Traffic
}

// New returns a network of so many nodes, named node1 and up, with no cluster yet.
func New(nodes int) *Network {
	n := &Network{
		Fake: new(ledgertest.Fake), Shunned: new(shun.List),
		root: seal.NewSpace(Space), space: record.Space{ID: record.NewID(), Name: Space, Code: erasure.Default, Epoch: 1},
		uploads: map[record.ID]*stored{}, files: map[string]*stored{}, shards: map[shardKey][]byte{},
		full: map[uint64]bool{}, faults: map[string]Fault{}, served: map[string]Traffic{},
	}
	for i := range nodes {
		n.nodes = append(n.nodes, fmt.Sprint("node", i+1))
	}
	ledgertest.Handle(n.Fake, record.Place, n.Place)
	ledgertest.Handle(n.Fake, record.OpenCluster, n.OpenCluster)
	ledgertest.Handle(n.Fake, record.Put, n.Put)
	ledgertest.Handle(n.Fake, record.AbortUpload, n.abortUpload)
	ledgertest.Handle(n.Fake, record.Open, n.open)
	return n
}

// WithTarget implements access.Paths.
func (n *Network) WithTarget(_ context.Context, names []string, _ accesstree.Right, use func(access.Target) error) error {
	return use(access.Target{Path: n.root.Descend(names[1:]...), Space: n.space})
}

// FreshView implements access.FreshPaths.
func (n *Network) FreshView(ctx context.Context) (*access.View, error) {
	return n.FreshViewOf(ctx, Space)
}

// FreshViewOf implements access.FreshPaths. It gives no view, and ends the faults that last until then.
func (n *Network) FreshViewOf(context.Context, string) (*access.View, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	maps.DeleteFunc(n.faults, func(_ string, f Fault) bool { return f.UntilFreshView })
	return nil, nil
}

// Uploader returns a new client's upload engine.
func (n *Network) Uploader(t *testing.T, memory *upload.Memory) *upload.Uploader {
	memory.SpoolIn(t.TempDir())
	return upload.New(t.Context(), upload.Config{
		Member: member, Ledger: n, Nodes: n, Paths: n, Shunned: n.Shunned, Memory: memory,
		Unfinished: upload.NewUnfinished(t.Context(), n, t.TempDir()),
	})
}

// Downloader returns a new client's download engine.
func (n *Network) Downloader(t *testing.T) *download.Downloader {
	return download.New(t.Context(), download.Config{
		Ledger: n, Locator: catalog.NewLocator(t.Context(), n), Nodes: n, Paths: n, Shunned: n.Shunned, Memory: download.NewMemory(),
	})
}

// Content returns bytes that look random and depend only on their number.
func Content(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(sha256.Sum256(fmt.Append(nil, size))).Read(data)
	return data
}
