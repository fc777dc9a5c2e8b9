// Package download reads files. It fetches as many shards as the code needs, checks every
// block against the ledger, and replaces a shard that is wrong, missing or slow.
package download

import (
	"context"
	"io"
	"sync"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/shun"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
)

// Ledger has the lists of pieces and the keys that renames replaced, and takes the records of
// reads in spaces that log them.
type Ledger interface {
	ledger.Querier
	ledger.Submitter
}

// Locator finds where the segments of a version are. See catalog.Locator.
type Locator interface {
	Locate(ctx context.Context, t access.Target, version, page int) (*catalog.Location, error)
}

// Nodes is the storage nodes. Nothing that they answer is believed unchecked.
type Nodes interface {
	// Stream sends a request to one of a node's routes, and returns the answer's body.
	Stream(ctx context.Context, node, route string, request any) (io.ReadCloser, error)
	// ReadShort fetches several shards of one block each.
	ReadShort(ctx context.Context, node string, reads []nodeapi.Read) ([]nodeapi.Served, error)
}

// Config is what a Downloader works with.
type Config struct {
	Ledger  Ledger
	Locator Locator
	Nodes   Nodes
	Paths   access.FreshPaths
	Shunned *shun.List
	Memory  *Memory
}

// Downloader reads files as one member. Concurrent reads of small files share requests.
type Downloader struct {
	Config
	life       context.Context
	shortReads sync.Map // node → *batch.Queue[nodeapi.Read, nodeapi.Served]
	delays     delays
	distance   distance
}

// New returns a Downloader. The work that reads share runs until life ends.
func New(life context.Context, cfg Config) *Downloader { return &Downloader{Config: cfg, life: life} }

// Open finds a version of the file at path; 0 is the latest.
func (d *Downloader) Open(ctx context.Context, path string, version int) (*File, error) {
	if version < 0 {
		return nil, fault.New(fault.Invalid, "versions count from 1, and %d is not one", version)
	}
	var f *File
	err := access.WithPath(ctx, d.Paths, path, accesstree.Read, func(t access.Target) error {
		where, err := d.Locator.Locate(ctx, t, version, 0)
		if err != nil {
			return err
		}
		if where.Folder {
			return catalog.ErrFolder
		}
		key, _, err := t.Recover(ctx, d.Ledger, where.Version)
		if err != nil {
			return err
		}
		code, err := erasure.Parse(where.Version.Code)
		if err != nil {
			return err
		}
		f = &File{
			Path: t.String(), Version: where.Version, Key: key,
			downloader: d, names: t.Names, code: code,
			where: where, unlogged: where.LogReads, held: where.Held,
		}
		return nil
	})
	return f, err
}
