package disk

import (
	"errors"
	"io"
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/decstore/decstore/internal/fault"
)

// dataFile is one file of records. Its locks are taken in the order upkeep,
// Disk.mu, opening.
type dataFile struct {
	fs    fileSystem
	key   uint32
	name  fileName
	syncs syncGroup
	used  atomic.Bool // since the last Rest

	upkeep  sync.Mutex // held to touch the index or old headers, and to remove the file
	indexed bool       // an index should be there; guarded by upkeep

	opening sync.Mutex
	handle  file // nil while resting
	unborn  bool // not yet durably created

	// Guarded by Disk.mu.
	records    []record // by offset, dead ones included
	size       int64    // where the next record goes
	synced     int64    // a shorter file has been truncated
	live       int64    // bytes of records in the table
	pending    int64    // bytes of appends under way
	appends    int      // appends under way
	strays     int
	ragged     bool // see contents
	indexStale bool
}

func (f *dataFile) dead() int64 { return f.size - f.live - f.pending }

func (f *dataFile) open() (file, error) {
	f.used.Store(true)
	f.opening.Lock()
	defer f.opening.Unlock()
	if f.handle != nil {
		return f.handle, nil
	}
	h, err := f.fs.Open(f.name.data(), f.unborn)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, f.missing()
	} else if err != nil {
		return nil, classify(err)
	}
	if f.unborn {
		if err := f.fs.SyncDir(); err != nil {
			return nil, classify(errors.Join(err, h.Close()))
		}
	}
	f.handle, f.unborn = h, false
	return h, nil
}

func (f *dataFile) missing() error { return fault.New(fault.Damaged, "%v is missing", f.name) }

// release closes the descriptor. All that matters was synced before.
func (f *dataFile) release() {
	f.opening.Lock()
	defer f.opening.Unlock()
	if f.handle != nil {
		_ = f.handle.Close()
		f.handle = nil
	}
}

func (f *dataFile) read(p []byte, off int64) error {
	_, err := f.view(p, len(p), off)
	return err
}

func (f *dataFile) view(buf []byte, size int, off int64) ([]byte, error) {
	h, err := f.open()
	if err != nil {
		return nil, err
	}
	data, err := h.View(buf, size, off)
	if errors.Is(err, io.EOF) {
		return nil, fault.New(fault.Damaged, "%v is truncated", f.name)
	} else if err != nil {
		return nil, fault.New(fault.Damaged, "%v is unreadable: %w", f.name, err)
	}
	return data, nil
}

// reaches reports whether the folder still has the file, with at least size
// bytes. An open descriptor would hide that it was deleted.
func (f *dataFile) reaches(size int64) bool {
	got, err := f.fs.Size(f.name.data())
	return err == nil && got >= size
}

// durably runs write and then syncs the file.
func (f *dataFile) durably(write func(file) error) error {
	h, err := f.open()
	if err != nil {
		return err
	}
	before := f.syncs.failures()
	if err := write(h); err != nil {
		return classify(err)
	}
	return classify(f.syncs.wait(h, before))
}

// writeHeaders durably rewrites the headers of records in place.
func (f *dataFile) writeHeaders(records []record, st state) error {
	return f.durably(func(h file) error {
		for _, r := range records {
			if err := h.Write([][]byte{f.name.salt.header(r, st)}, r.start()); err != nil {
				return err
			}
		}
		return nil
	})
}

// syncGroup shares a file's syncs among the writers that are waiting.
type syncGroup struct {
	mu             sync.Mutex
	done           sync.Cond
	started, ended uint64
	failed         int
	err            error // of the last failure
}

func (g *syncGroup) failures() int {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.failed
}

// wait returns after a sync that began after the call. It fails if any sync has
// failed since failures returned before: the kernel reports a lost write once,
// to whichever sync comes first, and later ones succeed without writing it.
func (g *syncGroup) wait(h file, before int) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	for want := g.started + 1; g.ended < want; {
		if g.started > g.ended {
			g.done.Wait()
			continue
		}
		g.started++
		g.mu.Unlock()
		err := h.Sync()
		g.mu.Lock()
		if g.ended++; err != nil {
			g.failed++
			g.err = err
		}
		g.done.Broadcast()
	}
	if g.failed > before {
		return g.err
	}
	return nil
}
