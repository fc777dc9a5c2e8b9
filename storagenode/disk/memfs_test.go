package disk

import (
	"bytes"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"syscall"
)

// memFS is a fileSystem that knows what has been synced, and so what power loss
// could leave.
type memFS struct {
	// before runs ahead of each operation, with no lock held. An error fails it.
	before func(op string) error
	// ignore names an operation, "sync" or "syncdir", that only pretends.
	ignore string

	mu      sync.Mutex
	entries map[string]*inode
	durable map[string]*inode
	room    int // how far files may grow before ENOSPC; negative for no limit
	handles int
}

type inode struct {
	cached, durable []byte
	unsynced        []change
}

// change is a write or, with nil data, a truncation.
type change struct {
	off  int
	data []byte
}

func (c change) apply(b []byte) []byte {
	if end := c.off + len(c.data); end > len(b) {
		b = append(b, make([]byte, end-len(b))...)
	}
	if c.data == nil {
		return b[:c.off]
	}
	copy(b[c.off:], c.data)
	return b
}

func newMemFS() *memFS {
	return &memFS{entries: map[string]*inode{}, durable: map[string]*inode{}, room: -1}
}

// afterPowerLoss returns one state that power loss could leave now. Each
// unsynced folder entry, truncation and piece of a write survives or not.
func (m *memFS) afterPowerLoss(rng *rand.Rand) *memFS {
	m.mu.Lock()
	defer m.mu.Unlock()
	odds := []float64{0, 0.5, 0.9, 1}[rng.IntN(4)]
	survives := func() bool { return rng.Float64() < odds }
	all := maps.Clone(m.durable)
	maps.Copy(all, m.entries)
	left := newMemFS()
	left.ignore = m.ignore
	for _, name := range slices.Sorted(maps.Keys(all)) {
		n := m.durable[name]
		if rng.IntN(2) == 0 {
			n = m.entries[name]
		}
		if n != nil {
			data := n.torn(rng, survives)
			left.entries[name] = &inode{cached: data, durable: bytes.Clone(data)}
		}
	}
	left.durable = maps.Clone(left.entries)
	return left
}

func (n *inode) torn(rng *rand.Rand, survives func() bool) []byte {
	data := bytes.Clone(n.durable)
	for _, c := range n.unsynced {
		if c.data == nil && survives() {
			data = c.apply(data)
		}
		for at := 0; at < len(c.data); {
			end := min(len(c.data), at+1+rng.IntN(150))
			if survives() {
				data = change{c.off + at, c.data[at:end]}.apply(data)
			}
			at = end
		}
	}
	return data
}

func (m *memFS) do(op string, act func() error) error {
	if m.before != nil {
		if err := m.before(op); err != nil {
			return err
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return act()
}

func (m *memFS) List() ([]string, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Sorted(maps.Keys(m.entries)), nil
}

func (m *memFS) Size(name string) (int64, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.entries[name] == nil {
		return 0, fs.ErrNotExist
	}
	return int64(len(m.entries[name].cached)), nil
}

func (m *memFS) Open(name string, create bool) (h file, err error) {
	err = m.do("open", func() error {
		switch {
		case m.entries[name] != nil:
		case !create:
			return fs.ErrNotExist
		case m.room == 0:
			return syscall.ENOSPC
		default:
			m.entries[name] = &inode{}
		}
		m.handles++
		h = memFile{m, m.entries[name]}
		return nil
	})
	return h, err
}

func (m *memFS) Remove(name string) error {
	return m.do("remove", func() error {
		if n := m.entries[name]; n != nil && m.room >= 0 {
			m.room += len(n.cached)
		}
		delete(m.entries, name)
		return nil
	})
}

func (m *memFS) SyncDir() error {
	return m.do("syncdir", func() error {
		if m.ignore != "syncdir" {
			m.durable = maps.Clone(m.entries)
		}
		return nil
	})
}

func (m *memFS) Destroy() error {
	return m.do("destroy", func() error { clear(m.entries); return nil })
}

type memFile struct {
	m *memFS
	n *inode
}

func (f memFile) View(buf []byte, size int, off int64) ([]byte, error) {
	n, err := f.ReadAt(buf[:size], off)
	return buf[:n], err
}

func (f memFile) ReadAt(p []byte, off int64) (n int, err error) {
	err = f.m.do("read", func() error {
		if n = copy(p, f.n.cached[min(int(off), len(f.n.cached)):]); n < len(p) {
			return io.EOF
		}
		return nil
	})
	return n, err
}

func (f memFile) record(c change) {
	was := len(f.n.cached)
	f.n.cached, f.n.unsynced = c.apply(f.n.cached), append(f.n.unsynced, c)
	if f.m.room >= 0 {
		f.m.room -= len(f.n.cached) - was
	}
}

func (f memFile) Write(parts [][]byte, off int64) error {
	return f.m.do("write", func() error {
		data := slices.Concat(parts...)
		fits := len(data)
		if f.m.room >= 0 {
			fits = max(0, min(fits, len(f.n.cached)+f.m.room-int(off)))
		}
		if fits > 0 {
			f.record(change{int(off), data[:fits]})
		}
		if fits < len(data) {
			return syscall.ENOSPC
		}
		return nil
	})
}

func (f memFile) Truncate(size int64) error {
	return f.m.do("truncate", func() error { f.record(change{off: int(size)}); return nil })
}

// Sync fails as Linux does: the writes stay readable, but no later sync stores
// them. It covers only the writes that came before it began.
func (f memFile) Sync() error {
	f.m.mu.Lock()
	covered := len(f.n.unsynced)
	f.m.mu.Unlock()
	err := f.m.do("sync", func() error {
		if f.m.ignore != "sync" {
			for _, c := range f.n.unsynced[:covered] {
				f.n.durable = c.apply(f.n.durable)
			}
			f.n.unsynced = f.n.unsynced[covered:]
		}
		return nil
	})
	if err != nil {
		f.m.mu.Lock()
		f.n.unsynced = nil
		f.m.mu.Unlock()
	}
	return err
}

func (f memFile) Close() error {
	f.m.mu.Lock()
	defer f.m.mu.Unlock()
	f.m.handles--
	return nil
}
