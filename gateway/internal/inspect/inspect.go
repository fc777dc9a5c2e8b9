// Package inspect looks at the network and changes no file. A Checker gives the status
// and checks the disks, an Auditor reads the chain and challenges the nodes, and Receipts
// ties documents to blocks.
package inspect

import (
	"context"
	"encoding/json"
	"io"
	"iter"
	"sync"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

const (
	probeTimeout  = 2 * time.Second
	parallelNodes = 64
)

// Nodes is the storage nodes. See nodeapi.Client.
type Nodes interface {
	Read(ctx context.Context, maxAge time.Duration) (*nodeapi.Table, error)
	Bytes(ctx context.Context, node, route string, request any) ([]byte, error)
	Stream(ctx context.Context, node, route string, request any) (io.ReadCloser, error)
}

// Chain is the ledger as the member's own organisation holds it. See ledger.Client.
type Chain interface {
	ledger.Querier
	// RaiseFloor comes before any check that a peer which lacks the newest blocks would mislead.
	RaiseFloor(ctx context.Context)
	Height(ctx context.Context) (uint64, error)
	Block(ctx context.Context, number uint64) (*common.Block, error)
	BlockOf(ctx context.Context, txID string) (*common.Block, error)
	Troubles(ctx context.Context) []ledger.Trouble
}

// Network is what is inspected, and by whom.
type Network struct {
	Member string
	// Kind is that of the ledger, on which Chaincode runs in Channel.
	Kind, Channel, Chaincode string
	Ledger                   Chain
	Nodes                    Nodes
}

// Fault is one thing that is wrong, with whichever of its fields apply.
type Fault struct {
	Problem string
	Node    string
	Cluster uint64
	Path    string
	Version int
}

// placement is the ledger's tables of nodes and clusters.
type placement struct {
	record.NodeTable
	clusters []record.ClusterRow
	byID     map[string]record.NodeRow
}

func newPlacement(nodes record.NodeTable, clusters []record.ClusterRow) placement {
	p := placement{NodeTable: nodes, clusters: clusters, byID: map[string]record.NodeRow{}}
	for _, row := range nodes.Nodes {
		p.byID[row.ID] = row
	}
	return p
}

// readPlacement reads the nodes last, so that every holder is among them. With judge,
// the ledger says which clusters are crowded.
func (n Network) readPlacement(ctx context.Context, judge bool) (placement, error) {
	clusters, err := record.Collect(func(after string) (record.Rows[record.ClusterRow], error) {
		page, err := call.Ask(ctx, n.Ledger, record.Clusters, record.ClustersQuery{Page: record.Page{After: after}, Judge: judge})
		return page.Rows, err
	})
	if err != nil {
		return placement{}, err
	}
	table, err := n.Nodes.Read(ctx, 0)
	if err != nil {
		return placement{}, err
	}
	return newPlacement(table.NodeTable, clusters), nil
}

// segmentsOf yields the pages of a cluster's segments. It stops after an error.
func (n Network) segmentsOf(ctx context.Context, cluster uint64) iter.Seq2[[]record.Segment, error] {
	return func(yield func([]record.Segment, error) bool) {
		query := record.SegmentsQuery{ClusterPage: record.ClusterPage{Cluster: cluster}}
		for {
			page, err := call.Ask(ctx, n.Ledger, record.Segments, query)
			if !yield(page.Rows.Rows, err) || err != nil || page.Next == "" {
				return
			}
			query.After = page.Next
		}
	}
}

// askNode sends a JSON request and decodes a JSON answer.
func askNode[T any](ctx context.Context, nodes Nodes, node, route string, request any) (answer T, err error) {
	data, err := nodes.Bytes(ctx, node, route, request)
	if err != nil {
		return answer, err
	}
	if err := json.Unmarshal(data, &answer); err != nil {
		return answer, fault.New(fault.Unavailable, "%s gives an answer that is not the expected JSON", node)
	}
	return answer, nil
}

// probe is askNode for a question that a live node answers at once.
func probe[T any](ctx context.Context, nodes Nodes, node, route string) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	return askNode[T](ctx, nodes, node, route, nil)
}

// askActive runs ask for every active node. It returns the answers of those that gave
// one, and the errors of the rest.
func askActive[T any](p placement, ask func(node string) (T, error)) (map[string]T, map[string]error) {
	answers := map[string]T{}
	errs := map[string]error{}
	var mu sync.Mutex
	var group errgroup.Group
	group.SetLimit(parallelNodes)
	for _, row := range p.Nodes {
		if row.Load.State != record.Active {
			continue
		}
		group.Go(func() error {
			answer, err := ask(row.ID)
			mu.Lock()
			defer mu.Unlock()
			if err != nil {
				errs[row.ID] = err
			} else {
				answers[row.ID] = answer
			}
			return nil
		})
	}
	_ = group.Wait()
	return answers, errs
}
