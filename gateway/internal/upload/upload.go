// Package upload stores files. It cuts a stream into segments, seals and codes them,
// places each on a cluster, sends the shards, and has the ledger record the version.
package upload

import (
	"context"
	"io"
	"sync/atomic"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/shun"
	"github.com/decstore/decstore/gateway/internal/steady"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/batch"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Ledger also takes the queries that any organisation's peer may answer.
type Ledger interface {
	call.Ledger
	call.Contender
	QueryAny(ctx context.Context, fn string, args ...[]byte) ([]byte, error)
}

// Nodes is the storage nodes.
type Nodes interface {
	// DiskSize returns the size of the network's virtual disks.
	DiskSize(ctx context.Context) (int64, error)
	// Store makes shards durable on a node, and returns its signature. It no longer
	// touches the blocks once it has returned.
	Store(ctx context.Context, node string, head nodeapi.Store, blocks [][]byte) ([]byte, error)
}

// Config is what an Uploader works with.
type Config struct {
	Member  string
	Ledger  Ledger
	Nodes   Nodes
	Paths   access.Paths
	Shunned *shun.List
	Memory  *Memory
	// Unfinished keeps track of the puts that the ledger has a part of.
	Unfinished *Unfinished
}

// Uploader stores files as one member. Concurrent puts share requests and transactions.
type Uploader struct {
	Config
	sender  *sender
	commits batch.Queue[*write, record.Written]
	// ledgerIsNear goes by the latest transaction.
	ledgerIsNear atomic.Bool
}

// New returns an Uploader. The work that puts share runs until life ends.
func New(life context.Context, cfg Config) *Uploader {
	u := &Uploader{Config: cfg, sender: &sender{life: life, nodes: cfg.Nodes, shunned: cfg.Shunned, placer: newPlacer(cfg.Ledger)}}
	u.commits = batch.Queue[*write, record.Written]{
		Lanes: 2, Limit: record.MaxBatch, Weight: (*write).weight,
		Run: func(writes []*write) ([]record.Written, error) {
			start := time.Now()
			written, err := ledger.Do(life, cfg.Ledger.Submit, record.Put, batchOf(writes))
			u.ledgerIsNear.Store(time.Since(start) < nearCommit)
			return written, err
		},
	}
	return u
}

// Anticipate asks where a small file of the default code would go, so that the first
// put need not ask once it knows its space.
func (u *Uploader) Anticipate(ctx context.Context) {
	code, _ := erasure.Parse(erasure.Default)
	u.sender.placer.anticipate(ctx, code, u.Nodes.DiskSize)
}

// Options qualifies a Put.
type Options struct {
	Size     int64
	IfMatch  string
	IfAbsent bool
	// Attributes is read again once the content has ended.
	Attributes *catalog.Attributes
}

var errTooLarge = fault.New(fault.Invalid, "the file is over the limit of 1 TiB")

// Put stores content as the next version of the file at path. When it returns nil,
// every shard is durable and the ledger names the version.
func (u *Uploader) Put(ctx context.Context, path string, content io.Reader, opts Options) (catalog.Entry, error) {
	names, err := record.SplitPath(path)
	if err != nil {
		return catalog.Entry{}, err
	}
	if sized, ok := content.(interface{ Len() int }); ok && opts.Size == 0 {
		opts.Size = int64(sized.Len())
	}
	content, err = steady.Watch(ctx, content)
	if err != nil {
		return catalog.Entry{}, err
	}
	p, err := u.begin(ctx, names, opts)
	if err != nil {
		return catalog.Entry{}, access.PathError(path, err)
	}
	written, err := p.run(ctx, newCutter(content, u.Memory, p.destination.code, p.shape.SegmentSize, opts.Size))
	if err != nil {
		return catalog.Entry{}, access.PathError(path, err)
	}
	return u.entryOf(names, p.shape, written, catalog.OpenAttributes(p.key, p.finish.Attributes)), nil
}

// entryOf describes a version that has just been recorded.
func (u *Uploader) entryOf(names []string, shape record.Shape, written record.Written, attributes *catalog.Attributes) catalog.Entry {
	version := record.Version{Shape: shape, Number: written.Number, ID: written.ID, Writer: u.Member, Time: written.Time}
	entry := catalog.VersionEntry(record.JoinPath(names), version)
	entry.Attributes = attributes
	return entry
}

// begin checks what can be checked before any content is read.
func (u *Uploader) begin(ctx context.Context, names []string, opts Options) (*put, error) {
	match, err := catalog.ParseETag(opts.IfMatch)
	if err != nil {
		return nil, err
	}
	if opts.Size > record.MaxFileSize {
		return nil, errTooLarge
	}
	to, err := u.destinationOf(ctx, names)
	if err != nil {
		return nil, err
	}
	key := seal.NewKey()
	if _, err := opts.Attributes.Seal(key); err != nil {
		return nil, err
	}
	p := u.newPut(names, to, key, opts.Attributes)
	p.finish = record.Finish{KeyHash: key.Hash(), IfMatch: match, IfAbsent: opts.IfAbsent}
	return p, nil
}

func (u *Uploader) destinationOf(ctx context.Context, names []string) (to destination, err error) {
	if len(names) < 2 {
		return to, fault.New(fault.Invalid, "a file needs a space and a name, as in /SPACE/FILE")
	}
	err = u.Paths.WithTarget(ctx, names, accesstree.Add, func(t access.Target) (err error) {
		to.space = t.Space
		to.code, err = erasure.Parse(t.Space.Code)
		return err
	})
	if err != nil {
		return to, err
	}
	to.diskSize, err = u.Nodes.DiskSize(ctx)
	return to, err
}

func (u *Uploader) newPut(names []string, to destination, key seal.Key, attributes *catalog.Attributes) *put {
	return &put{
		uploader: u, names: names, key: key, destination: to, attributes: attributes,
		shape: record.Shape{Code: to.code.Name(), SegmentSize: to.fullSegment().Size, KeyHash: key.Hash()},
		pace:  newPace(), backlog: newBacklog(),
	}
}
