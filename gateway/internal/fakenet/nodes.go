package fakenet

import (
	"bytes"
	"context"
	"io"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
)

// Fault is how a node misbehaves. The zero Fault is a healthy node.
type Fault struct {
	// Refuse is the kind of error with which it answers everything.
	Refuse fault.Kind
	// Hang makes it answer nothing.
	Hang bool
	// Corrupt makes it spoil the last block of every shard that it serves.
	Corrupt bool
	// StallAfter makes it go silent after so many bytes of each shard.
	StallAfter int
	// Delay comes before each answer, and BlockTime before each block that it serves.
	Delay, BlockTime time.Duration
	// UntilFreshView ends the fault when the client reads a new view.
	UntilFreshView bool
}

// Traffic counts what a node has been asked.
type Traffic struct {
	Stores      int // requests, whether or not it took them
	StoredBytes int
	Reads       int
	Suspicions  int
}

// shardKey names a shard whichever node holds its disk.
type shardKey struct {
	record.DiskRef
	segment record.ID
}

// SetFault changes how a node behaves.
func (n *Network) SetFault(node string, f Fault) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.faults[node] = f
}

// Fill makes every holder refuse to store in a cluster.
func (n *Network) Fill(cluster uint64) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.full[cluster] = true
}

// Traffic returns what a node has been asked so far.
func (n *Network) Traffic(node string) Traffic {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.served[node]
}

// admit counts a request, and applies the faults that come before any answer.
func (n *Network) admit(ctx context.Context, node string, count func(*Traffic)) (Fault, error) {
	n.mu.Lock()
	f := n.faults[node]
	traffic := n.served[node]
	count(&traffic)
	n.served[node] = traffic
	n.mu.Unlock()
	time.Sleep(f.Delay)
	if f.Hang {
		<-ctx.Done()
		return f, nodeapi.Unreachable(node, ctx.Err())
	}
	if f.Refuse != "" {
		return f, fault.New(f.Refuse, "%s: refused as %s", node, string(f.Refuse))
	}
	return f, nil
}

// DiskSize implements upload.Nodes.
func (n *Network) DiskSize(context.Context) (int64, error) { return DiskSize, nil }

// Store implements upload.Nodes.
func (n *Network) Store(ctx context.Context, node string, head nodeapi.Store, blocks [][]byte) ([]byte, error) {
	if _, err := n.admit(ctx, node, func(t *Traffic) { t.Stores++ }); err != nil {
		return nil, err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if head.Generation != n.clusters[head.Cluster-1].Generation {
		return nil, fault.New(fault.Stale, "%s: the generation has closed", node)
	}
	if n.full[head.Cluster] {
		return nil, fault.New(fault.Full, "%s: the virtual disk is full", node)
	}
	traffic := n.served[node]
	for _, s := range head.Shards {
		stripes := layoutOf(s.Size).Stripes()
		var data []byte
		for _, block := range blocks[:stripes] {
			digest := shard.Digest(block)
			data = append(data, digest[:]...)
		}
		data = append(data, slices.Concat(blocks[:stripes]...)...)
		blocks = blocks[stripes:]
		n.shards[shardKey{head.DiskRef, record.SegmentID(member, s.Nonce)}] = data
		traffic.StoredBytes += len(data)
	}
	n.served[node] = traffic
	return []byte(node), nil
}

func layoutOf(size int) shard.Layout {
	code, _ := erasure.Parse(erasure.Default)
	return shard.Layout{Code: code, Size: size}
}

// Stream implements download.Nodes.
func (n *Network) Stream(ctx context.Context, node, route string, request any) (io.ReadCloser, error) {
	if route == nodeapi.RouteSuspect {
		_, err := n.admit(ctx, node, func(t *Traffic) { t.Suspicions++ })
		return io.NopCloser(bytes.NewReader(nil)), err
	}
	f, err := n.admit(ctx, node, func(t *Traffic) { t.Reads++ })
	if err != nil {
		return nil, err
	}
	data, err := n.serve(node, request.(nodeapi.Read), f)
	if err != nil {
		return nil, err
	}
	if f.StallAfter > 0 && f.StallAfter < len(data) {
		return io.NopCloser(io.MultiReader(bytes.NewReader(data[:f.StallAfter]), silence{ctx})), nil
	}
	return io.NopCloser(slowly{bytes.NewReader(data), f.BlockTime}), nil
}

// slowly is a stream that pauses before each read.
type slowly struct {
	io.Reader
	pause time.Duration
}

func (s slowly) Read(p []byte) (int, error) {
	time.Sleep(s.pause)
	return s.Reader.Read(p)
}

// silence is a stream that gives nothing until its request is cancelled.
type silence struct{ ctx context.Context }

func (s silence) Read([]byte) (int, error) {
	<-s.ctx.Done()
	return 0, s.ctx.Err()
}

// ReadShort implements download.Nodes.
func (n *Network) ReadShort(ctx context.Context, node string, reads []nodeapi.Read) ([]nodeapi.Served, error) {
	f, err := n.admit(ctx, node, func(t *Traffic) { t.Reads++ })
	if err != nil {
		return nil, err
	}
	served := make([]nodeapi.Served, len(reads))
	for i, read := range reads {
		served[i].Stored, served[i].Err = n.serve(node, read, f)
	}
	return served, nil
}

func (n *Network) serve(node string, read nodeapi.Read, f Fault) ([]byte, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	whole, found := n.shards[shardKey{read.DiskRef, read.Segment}]
	if !found || n.clusters[read.Cluster-1].Disks[read.Index].Node != node {
		return nil, fault.New(fault.NotFound, "%s: no such shard", node)
	}
	layout := layoutOf(read.Size)
	digests, blocks := whole[:layout.DigestsLen()], whole[layout.DigestsLen():]
	data := slices.Concat(digests, blocks[layout.Offset(read.First):layout.Offset(read.First+read.Count)])
	if f.Corrupt {
		data[len(data)-1] ^= 1
	}
	return data, nil
}
