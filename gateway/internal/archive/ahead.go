package archive

import (
	"bytes"
	"context"
	"io"
	"iter"

	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/localtree"
)

// Small files are fetched before their turn, many at a time, so that they share requests.
const (
	filesAhead = 64
	smallSize  = 256 << 10
)

// fetchCost is the memory of a small file in flight: its contents, its shards and its requests.
func fetchCost(size int64) int64 { return 3*size + 32<<10 }

// opener gives a file when its turn has come. It is nil for a folder.
type opener func() (localtree.Source, error)

// fetch is a small file that is being read before its turn.
type fetch struct {
	cost   int64
	done   chan struct{}
	source localtree.Source
	err    error
}

func (f *fetch) wait() (localtree.Source, error) {
	<-f.done
	return f.source, f.err
}

// openAhead yields the items in order. An opener may be used only until the next is yielded.
func (a *Archive) openAhead(ctx context.Context) iter.Seq2[item, opener] {
	return func(yield func(item, opener) bool) {
		ctx, cancel := context.WithCancel(ctx)
		fetches := map[int]*fetch{}
		forget := func(i int) {
			if f := fetches[i]; f != nil {
				<-f.done
				a.lease.memory.release(f.cost)
				delete(fetches, i)
			}
		}
		defer func() {
			cancel()
			for i := range fetches {
				forget(i)
			}
		}()
		considered := 0
		for i, it := range a.items {
			for ; considered < min(i+filesAhead, len(a.items)); considered++ {
				if f := a.startFetch(ctx, a.items[considered]); f != nil {
					fetches[considered] = f
				}
			}
			if !yield(it, a.openerOf(ctx, it, fetches[i])) {
				return
			}
			forget(i)
		}
	}
}

func (a *Archive) openerOf(ctx context.Context, it item, ahead *fetch) opener {
	switch {
	case it.isFolder():
		return nil
	case ahead != nil:
		return ahead.wait
	}
	return func() (localtree.Source, error) { return a.store.Open(ctx, a.parent+it.path) }
}

// startFetch returns nil for what is not a small file, or if there is no memory to spare.
func (a *Archive) startFetch(ctx context.Context, it item) *fetch {
	cost := fetchCost(it.size)
	if it.isFolder() || it.size > smallSize || !a.lease.memory.tryTake(cost) {
		return nil
	}
	f := &fetch{cost: cost, done: make(chan struct{})}
	go func() {
		defer close(f.done)
		f.source, f.err = a.readSmall(ctx, it)
	}()
	return f
}

func (a *Archive) readSmall(ctx context.Context, it item) (localtree.Source, error) {
	source, err := a.store.Open(ctx, a.parent+it.path)
	if err != nil {
		return nil, err
	}
	entry := source.Entry()
	if entry.Size > it.size { // A newer version needs more memory than was set aside.
		return source, nil
	}
	content := bytes.NewBuffer(make([]byte, 0, entry.Size))
	if err := source.WriteRange(ctx, content, 0, entry.Size); err != nil {
		return nil, err
	}
	return fetched{entry: entry, content: content.Bytes()}, nil
}

// fetched is a file in memory.
type fetched struct {
	entry   catalog.Entry
	content []byte
}

func (f fetched) Entry() catalog.Entry { return f.entry }

func (f fetched) WriteRange(_ context.Context, w io.Writer, offset, length int64) error {
	rest := f.content[offset:]
	_, err := w.Write(rest[:min(length, int64(len(rest)))])
	return err
}
