// Package documents stores the short texts that belong to a space or a folder.
package documents

import (
	"context"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// MaxText is the longest text of a document.
const MaxText = seal.MaxAttributes

// Store acts as one member.
type Store struct {
	Ledger call.Ledger
	Paths  access.Paths
}

// isPublic is true of the CORS rules alone. A gateway needs them for a browser's preflight,
// which no member signs.
func isPublic(name string) bool { return name == record.DocumentCORS }

// sealed returns a document under a new key, which it wraps for t.
func sealed(t access.Target, sealText func(seal.Key) ([]byte, error)) (d record.Document, err error) {
	key := seal.NewKey()
	d.KeyHash = key.Hash()
	if d.Text, err = sealText(key); err != nil {
		return d, err
	}
	d.Key, err = t.Wrap(t.Space.Epoch, key, record.Shape{KeyHash: d.KeyHash})
	return d, err
}

func keyOf(t access.Target, d record.Document) (seal.Key, error) {
	key, _, err := t.Unwrap(record.Version{Shape: record.Shape{KeyHash: d.KeyHash}, Key: d.Key})
	return key, err
}

// Set replaces a document of a space that the member manages. An empty text removes it.
func (s *Store) Set(ctx context.Context, space, name string, text []byte) error {
	if len(text) > MaxText {
		return fault.New(fault.Invalid, "the %s document takes %d bytes, and the limit is %d", name, len(text), MaxText)
	}
	return access.WithPath(ctx, s.Paths, "/"+space, accesstree.Manage, func(t access.Target) (err error) {
		change := record.DocumentChange{Access: t.Access(), Name: name, Document: record.Document{Text: text}}
		if len(text) > 0 && !isPublic(name) {
			change.Document, err = sealed(t, func(key seal.Key) ([]byte, error) { return key.SealAttributes(text) })
		}
		if err != nil {
			return err
		}
		return call.Submit(ctx, s.Ledger, record.SetDocument, change)
	})
}

// Get returns the text of a document, or nil, and the member who set it. One that is not
// public takes the right to read the whole space.
func (s *Store) Get(ctx context.Context, space record.Space, name string) (text []byte, by string, err error) {
	if !space.Documents {
		return nil, "", nil
	}
	d, err := call.Ask(ctx, s.Ledger, record.GetDocument, record.DocumentQuery{Space: space.ID, Name: name})
	by = record.ReadableName(d.By)
	if err != nil || d.Text == nil || isPublic(name) {
		return d.Text, by, err
	}
	err = access.WithPath(ctx, s.Paths, "/"+space.Name, accesstree.Read, func(t access.Target) error {
		// The view may be older than a revocation, and only the ledger can say so.
		if _, err := call.Ask(ctx, s.Ledger, record.GetHistory, record.AccessPage{Access: t.Access()}); err != nil {
			return err
		}
		key, err := keyOf(t, d)
		if err != nil {
			return err
		}
		text, err = key.OpenAttributes(d.Text)
		return err
	})
	return text, by, err
}

// DescribeFolder makes a folder that exists with no file in it, or replaces its attributes.
func (s *Store) DescribeFolder(ctx context.Context, path string, attributes *catalog.Attributes) error {
	return access.WithPath(ctx, s.Paths, path, accesstree.Add, func(t access.Target) error {
		d, err := sealed(t, attributes.Seal)
		if err != nil {
			return err
		}
		return call.Submit(ctx, s.Ledger, record.DescribeFolder, record.FolderDescription{Access: t.Access(), Document: d})
	})
}

// Folder describes a folder that was made as such. It fails with NotFound for one that
// exists only through what is in it.
func (s *Store) Folder(ctx context.Context, path string) (entry catalog.Entry, err error) {
	err = access.WithPath(ctx, s.Paths, path, accesstree.List, func(t access.Target) error {
		d, err := call.Ask(ctx, s.Ledger, record.GetFolder, t.Access())
		if err != nil {
			return err
		}
		entry = catalog.Entry{Path: t.String(), Type: catalog.TypeFolder, Writer: record.ReadableName(d.By), Modified: d.Time}
		if key, err := keyOf(t, d); err == nil {
			entry.Attributes = catalog.OpenAttributes(key, d.Text)
		}
		return nil
	})
	return entry, err
}
