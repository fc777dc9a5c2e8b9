// Package logindex reads the lines of the audit log, and keeps those that it has read in local
// files so that it need not fetch their blocks again.
//
// The files are only a cache. Each is checked against its checksums, and against the ledger's
// chain of hashes, in every reading that uses it. Whatever is missing, damaged or of another
// history is read from the blocks, and a file that cannot be written is done without. No file
// is ever changed, so any number of processes share them with no lock.
package logindex

import (
	"context"
	"errors"
	"iter"
	"os"

	"github.com/decstore/decstore/gateway/internal/blocks"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/profile"
)

// Index gives the lines of one chaincode's transactions.
type Index struct {
	// Dir holds the files. If it is empty, every block is fetched.
	Dir       string
	Chaincode string
	Ledger    blocks.Source
	// PartBytes replaces defaultPartBytes, unless it is zero.
	PartBytes int
}

// DirIn returns the index's place in a client's folder. It holds the format's number, so that
// releases with different formats can share a folder.
func DirIn(dir profile.Dir) string { return dir.Path("cache", "audit-v1") }

// Exists reports whether anyone has used the index.
func (x Index) Exists() bool {
	_, err := os.Stat(x.Dir)
	return err == nil
}

// Query is Count blocks, from First upwards or Down.
type Query struct {
	First, Count uint64
	Down         bool
	// Wants says whether a part's lines are needed. It is asked just before they would be yielded.
	Wants func(*Summary) (bool, error)
}

// Stretch is the lines of one or more blocks.
type Stretch struct {
	// Start is its first block in the order of reading.
	Start uint64
	Lines iter.Seq[*Line]
	// Fetched says that it is one block from the ledger. Bytes is how much was read for it.
	Fetched bool
	Bytes   int
	// Err, if set, is why block Start cannot be read. Nothing follows it.
	Err error
}

// Read yields the lines of a query's blocks in order, except those of the parts that it does not want.
func (x Index) Read(ctx context.Context, q Query) iter.Seq[Stretch] {
	return func(yield func(Stretch) bool) {
		r := &reading{Index: x, Query: q, yield: yield}
		if x.Dir != "" {
			r.parts = listParts(x.Dir)
		}
		for more := true; more && r.Count > 0; {
			more = r.step(ctx)
		}
	}
}

// CatchUp adds what the index lacks of so many blocks, newest first, as far back as the peer has them.
func (x Index) CatchUp(ctx context.Context, height uint64) error {
	nothing := func(*Summary) (bool, error) { return false, nil }
	for s := range x.Read(ctx, Query{First: height - 1, Count: height, Down: true, Wants: nothing}) {
		if _, beforeSnapshot := errors.AsType[*ledger.SnapshotError](s.Err); s.Err != nil && !beforeSnapshot {
			return s.Err
		}
	}
	return nil
}
