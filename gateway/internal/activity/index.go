package activity

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
	"go.etcd.io/bbolt"
	berrors "go.etcd.io/bbolt/errors"
	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
)

const (
	// indexFile holds the format's number, so that releases with different formats can share a folder.
	indexFile = "activity-v1.db"
	// A chunk of blocks is read parallelBlocks at a time, and added in one transaction. It ends at
	// either limit, since bbolt's work grows with the square of the keys that a transaction adds.
	chunkBlocks    = 64
	chunkActs      = 1000
	parallelBlocks = 4
	openTimeout    = 20 * time.Second
)

// Index is what the blocks say and the ledger's state does not: who gave each grant, and when
// the files in shared folders came. It holds only opaque paths, serves every member of a folder,
// and can be made again. It is open only during a call, so any number of processes can use it.
type Index struct {
	Dir   profile.Dir
	Chain Chain
}

// progress says how much of which chain the index holds.
type progress struct {
	Blocks uint64      `json:"blocks"`
	Last   record.Hash `json:"last"`
}

var progressKey = []byte("progress")

func (x Index) path() string { return x.Dir.Path("cache", indexFile) }

// Exists reports whether anyone has used the index.
func (x Index) Exists() bool {
	_, err := os.Stat(x.path())
	return err == nil
}

// CatchUp adds new blocks for about as long as patience, and reports whether it got to the end.
func (x Index) CatchUp(ctx context.Context, patience time.Duration) (done bool, err error) {
	height, err := x.Chain.Height(ctx)
	if err != nil {
		return false, err
	}
	if at, err := x.progress(); err == nil && at.Blocks == height {
		return true, nil
	}
	if err := os.MkdirAll(filepath.Dir(x.path()), 0o700); err != nil {
		return false, err
	}
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	lock := flock.New(x.Dir.Path("cache", "activity.lock"))
	if _, err := lock.TryLockContext(waiting, 10*time.Millisecond); errors.Is(err, context.DeadlineExceeded) {
		return false, ctx.Err()
	} else if err != nil {
		return false, err
	}
	defer lock.Close()
	for {
		if done, err = x.advance(ctx, height); done || err != nil || waiting.Err() != nil {
			return done, err
		}
	}
}

// advance adds one chunk. It starts again if the index is damaged, or is of a ledger that
// has since been restored from a backup.
func (x Index) advance(ctx context.Context, height uint64) (done bool, err error) {
	at, err := x.progress()
	if fault.Is(err, fault.Damaged) {
		return false, os.Remove(x.path())
	}
	if err != nil {
		return false, err
	}
	if at.Blocks > height {
		_, err := x.Chain.read(ctx, at.Blocks-1)
		if fault.Is(err, fault.NotFound) {
			return false, os.Remove(x.path())
		}
		return err == nil, err
	}
	if at.Blocks == height {
		return true, nil
	}
	blocks, err := x.readChunk(ctx, at.Blocks, min(height, at.Blocks+chunkBlocks))
	if snapshot, ok := errors.AsType[*ledger.SnapshotError](err); ok {
		return false, x.add(nil, progress{Blocks: snapshot.First})
	}
	if err != nil {
		return false, err
	}
	if at.Last != (record.Hash{}) && at.Last != blocks[0].previous {
		return false, os.Remove(x.path())
	}
	last := blocks[len(blocks)-1]
	return last.number+1 == height, x.add(blocks, progress{Blocks: last.number + 1, Last: last.hash})
}

func (x Index) readChunk(ctx context.Context, next, end uint64) (chunk []block, err error) {
	acts := 0
	for ; next < end && acts < chunkActs; next += parallelBlocks {
		blocks, err := x.readTogether(ctx, next, min(end-next, parallelBlocks))
		if err != nil {
			return nil, err
		}
		for _, b := range blocks {
			acts += len(b.acts)
		}
		chunk = append(chunk, blocks...)
	}
	return chunk, nil
}

func (x Index) readTogether(ctx context.Context, first, count uint64) ([]block, error) {
	blocks := make([]block, count)
	reads, ctx := errgroup.WithContext(ctx)
	for i := range count {
		reads.Go(func() (err error) {
			blocks[i], err = x.Chain.read(ctx, first+i)
			return err
		})
	}
	return blocks, reads.Wait()
}

func (x Index) add(blocks []block, reached progress) error {
	db, err := x.open(false)
	if err != nil {
		return err
	}
	defer db.Close()
	return db.Update(func(tx *bbolt.Tx) error {
		bucket, err := tx.CreateBucketIfNotExists(bucketName)
		if err != nil {
			return err
		}
		t := &tables{bucket: bucket}
		for _, b := range blocks {
			for _, a := range b.acts {
				t.apply(b.number, a)
			}
		}
		t.put(progressKey, reached)
		return t.err
	})
}

func (x Index) progress() (at progress, err error) {
	err = x.view(func(t *tables) { t.get(progressKey, &at) })
	return at, err
}

// view gives read empty tables if there is no index yet.
func (x Index) view(read func(*tables)) error {
	db, err := x.open(true)
	if errors.Is(err, fs.ErrNotExist) {
		read(&tables{})
		return nil
	}
	if err != nil {
		return err
	}
	defer db.Close()
	return db.View(func(tx *bbolt.Tx) error {
		t := &tables{bucket: tx.Bucket(bucketName)}
		read(t)
		return t.err
	})
}

func (x Index) open(readOnly bool) (*bbolt.DB, error) {
	if info, err := os.Stat(x.path()); readOnly && err == nil && info.Size() == 0 {
		return nil, fs.ErrNotExist // its creator has not written it yet
	}
	db, err := bbolt.Open(x.path(), 0o600, &bbolt.Options{ReadOnly: readOnly, Timeout: openTimeout})
	_, isSystem := errors.AsType[*fs.PathError](err)
	switch {
	case errors.Is(err, berrors.ErrTimeout):
		return nil, fault.New(fault.Unavailable, "another process keeps %s open", x.path())
	case err != nil && !isSystem:
		return nil, fault.New(fault.Damaged, "%s cannot be read, and can be deleted: %w", x.path(), err)
	}
	return db, err
}
