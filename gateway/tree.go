package gateway

import (
	"context"
	"io"
	"iter"

	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/localtree"
)

// TreeOptions lets a caller follow a tree transfer. Each function may be nil.
type TreeOptions struct {
	// Planned is called once, before any data moves.
	Planned func(files int, bytes int64)
	// Progress is called, concurrently, with each amount of bytes that has moved.
	Progress func(bytes int)
}

// Transfer is the outcome of a tree transfer.
type Transfer struct {
	Files int   `json:"files"`
	Bytes int64 `json:"bytes"`
	// Skipped lists what DecStore does not store: links and devices.
	Skipped []string `json:"skipped,omitempty"`
}

// PutTree stores every regular file and empty folder under a local folder at the same
// place under path, with its modification time and executable bit.
// A file that fails does not stop the others; see Failures.
func (c *Client) PutTree(ctx context.Context, dir, path string, opts TreeOptions) (Transfer, error) {
	result, err := localtree.Put(ctx, treeStore{c}, dir, path, localtree.Options(opts))
	return Transfer(result), err
}

// GetTree writes the latest version of every file under path to the same place
// under a local folder, and never outside it. Each file appears whole or not at all.
// A file that fails does not stop the others; see Failures.
func (c *Client) GetTree(ctx context.Context, path, dir string, opts TreeOptions) (Transfer, error) {
	result, err := localtree.Get(ctx, treeStore{c}, path, dir, localtree.Options(opts))
	return Transfer(result), err
}

// SaveAs calls write with a new file, and gives that the local name only if write
// succeeds, so a failed download leaves no partial file and spoils no earlier copy.
// A name that is a device or a pipe is written to directly.
func SaveAs(name string, write func(io.Writer) error) error {
	return SaveWith(name, nil, write)
}

// treeStore implements localtree.Store.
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

func (s treeStore) Open(ctx context.Context, path string) (localtree.Source, error) {
	f, err := s.client.Open(ctx, path, 0)
	if err != nil {
		return nil, err
	}
	return f.file, nil
}
