package gateway

import (
	"context"
	"io"
	"iter"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/localtree"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// TreeOptions qualifies a tree transfer. Each function may be nil.
type TreeOptions struct {
	// Planned is called once, before any data moves.
	Planned func(files int, bytes int64)
	// Progress is called, concurrently, with each amount of bytes that has moved.
	Progress func(bytes int)
	// Exclude leaves out what matches one of these globs, and all below it. A glob such as *.tmp
	// matches a name at any depth. One such as /notes or docs/*.md matches a path from the top of
	// the tree, where ** is any number of folders. One that ends in a slash matches only folders.
	Exclude []string
}

func (c *Client) treeOptions(opts TreeOptions) localtree.Options {
	return localtree.Options{Planned: opts.Planned, Progress: opts.Progress, Exclude: opts.Exclude, Own: string(c.dir)}
}

// Transfer is the outcome of a tree transfer.
type Transfer struct {
	Files int   `json:"files"`
	Bytes int64 `json:"bytes"`
	// Skipped lists what DecStore does not store: links, devices, and the client's own folder.
	Skipped []string `json:"skipped,omitempty"`
}

// PutTree stores every regular file and empty folder under a local folder at the same
// place under path, with its modification time and executable bit.
// A file that fails does not stop the others; see Failures.
func (c *Client) PutTree(ctx context.Context, dir, path string, opts TreeOptions) (Transfer, error) {
	result, err := localtree.Put(ctx, treeStore{c}, dir, path, c.treeOptions(opts))
	return Transfer(result), err
}

// PutAll is PutTree for several local files and folders, each of which keeps its name in the
// folder at path. Two with the same name are refused.
func (c *Client) PutAll(ctx context.Context, sources []string, path string, opts TreeOptions) (Transfer, error) {
	result, err := localtree.PutAll(ctx, treeStore{c}, sources, path, c.treeOptions(opts))
	return Transfer(result), err
}

// GetTree writes the latest version of every file under path to the same place
// under a local folder, and never outside it. Each file appears whole or not at all.
// A file that fails does not stop the others; see Failures.
func (c *Client) GetTree(ctx context.Context, path, dir string, opts TreeOptions) (Transfer, error) {
	result, err := localtree.Get(ctx, treeStore{c}, path, dir, c.treeOptions(opts))
	return Transfer(result), err
}

// SaveAs calls write with a new file, and gives that the local name only if write
// succeeds, so a failed download leaves no partial file and spoils no earlier copy.
// A name that is a device or a pipe is written to directly.
func SaveAs(name string, write func(io.Writer) error) error {
	return SaveWith(name, nil, write)
}

// treeStore implements localtree.Store and archive.Store.
type treeStore struct{ client *Client }

func (s treeStore) Put(ctx context.Context, path string, content io.Reader, size int64, attributes *Attributes) error {
	_, err := s.client.Put(ctx, path, content, PutOptions{Size: size, Attributes: attributes})
	return err
}

func (s treeStore) MakeFolder(ctx context.Context, path string) error {
	return s.client.MakeFolder(ctx, path)
}

func (s treeStore) Files(ctx context.Context, path string) iter.Seq2[catalog.Entry, error] {
	return s.client.catalog.Tree(ctx, path)
}

func (s treeStore) List(ctx context.Context, path string, opts catalog.ListOptions) (catalog.Page, error) {
	return s.client.catalog.List(ctx, path, opts)
}

func (s treeStore) UnmakeFolder(ctx context.Context, path string) error {
	return s.client.catalog.UnmakeFolder(ctx, path)
}

func (s treeStore) Remove(ctx context.Context, path, etag string) error {
	_, err := s.client.Remove(ctx, path, RemoveOptions{IfMatch: etag})
	return err
}

func (s treeStore) Check(ctx context.Context, path string, need accesstree.Right) error {
	return access.WithPath(ctx, s.client.resolver, path, need, func(access.Target) error { return nil })
}

func (s treeStore) SpaceID(ctx context.Context, name string) (record.ID, error) {
	found, err := call.Ask(ctx, s.client.ledger, record.GetSpaces, record.SpacesQuery{Name: name})
	if err != nil {
		return record.ID{}, err
	}
	if len(found) == 0 {
		return record.ID{}, fault.New(fault.NotFound, "there is no space %.80q", name)
	}
	return found[0].ID, nil
}

func (s treeStore) Height(ctx context.Context) (uint64, error) { return s.client.ledger.Height(ctx) }

func (s treeStore) BlockHash(ctx context.Context, number uint64) (record.Hash, error) {
	block, err := s.client.ledger.Block(ctx, number)
	if err != nil {
		return record.Hash{}, err
	}
	return audit.HeaderHash(block), nil
}

func (s treeStore) Open(ctx context.Context, path string) (localtree.Source, error) {
	f, err := s.client.Open(ctx, path, 0)
	if err != nil {
		return nil, err
	}
	return f.file, nil
}
