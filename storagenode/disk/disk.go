// Package disk keeps one virtual disk in one folder: a few data files, each a
// run of self-describing records, and an index for each that only saves reading
// them.
//
// Four rules make a crash at any point harmless:
//
//   - A record is synced before it is acknowledged or indexed.
//   - Records are only appended. The one write in place marks a header dropped,
//     which takes no new space, and the file's index is removed first.
//   - Of two live records with one id the older counts, because only the newer
//     can be torn. A replacement takes effect when the older is dropped.
//   - A file is removed only when its live records are synced elsewhere.
package disk

import (
	"errors"
	"sync"
	"syscall"

	"github.com/decstore/decstore/internal/fault"
)

// ID names a shard within a disk.
type ID = [16]byte

// Info describes a stored shard.
type Info struct {
	ID         ID
	Generation uint64
	Root       [32]byte
	Size       int
}

// Shard is a shard with its contents. Size must equal len(Data).
type Shard struct {
	Info
	Data []byte
}

// Usage tells how full a disk is.
type Usage struct {
	Shards     int
	Live       int64  // bytes of shards, with Overhead for each
	Dead       int64  // bytes that Compact can free
	Generation uint64 // the highest ever stored, even if since dropped
	Forgotten  int    // shards that Compact could not read, since the disk was opened
}

// Disk is an open virtual disk, safe for concurrent use. Only one Disk may have
// a folder open at a time.
type Disk struct {
	fs        fileSystem
	capacity  int64
	fileLimit int64 // a data file takes no more records once it is this long

	tidying sync.Mutex // held by Compact and Mend, which remove files
	noted   uint64     // the generation that has a marker file; guarded by tidying

	mu         sync.Mutex
	changed    sync.Cond // a claim, an append or a call has ended
	table      map[ID]place
	strays     map[ID][]place // no longer in the table, but perhaps still live in their files
	claimed    map[ID]bool    // ids that some call is changing
	files      map[uint32]*dataFile
	active     *dataFile // takes the next append; nil if that starts a file
	lastKey    uint32
	lastNumber uint64
	live       int64
	promised   int64 // capacity held for puts under way
	generation uint64
	forgotten  int
	calls      int // calls under way that may touch files
	closed     bool
}

// Stat describes a shard, if the disk has it.
func (d *Disk) Stat(id ID) (Info, bool) {
	f, r := d.find(id)
	return r.info(), f != nil
}

// List describes every shard, in no particular order.
func (d *Disk) List() []Info {
	d.mu.Lock()
	defer d.mu.Unlock()
	infos := make([]Info, 0, len(d.table))
	for _, at := range d.table {
		infos = append(infos, d.files[at.file].records[at.slot].info())
	}
	return infos
}

// Usage tells how full the disk is.
func (d *Disk) Usage() Usage {
	d.mu.Lock()
	defer d.mu.Unlock()
	u := Usage{Shards: len(d.table), Live: d.live, Generation: d.generation, Forgotten: d.forgotten}
	for _, f := range d.files {
		u.Dead += f.dead()
	}
	return u
}

// ReadAt fills p from a shard, starting at off. It fails with fault.NotFound if
// there is no such shard, fault.Invalid if the range is outside it, and
// fault.Damaged if the bytes are gone. It does not verify them. A file that was
// deleted while open is read until Rest closes it.
func (d *Disk) ReadAt(id ID, p []byte, off int64) error {
	_, err := d.View(id, p, len(p), off)
	return err
}

// Slack is the spare room in a buffer that saves View a copy.
const Slack = 3 * 4096

// View is ReadAt for size bytes, which it returns in some part of buf.
func (d *Disk) View(id ID, buf []byte, size int, off int64) ([]byte, error) {
	if err := d.enter(); err != nil {
		return nil, err
	}
	defer d.leave()
	for {
		f, r := d.find(id)
		if f == nil {
			return nil, fault.New(fault.NotFound, "shard %x is not on this disk", id)
		}
		if off < 0 || off > int64(r.size)-int64(size) {
			return nil, fault.New(fault.Invalid, "%d bytes at %d are outside shard %x, which has %d", size, off, id, r.size)
		}
		data, err := f.view(buf, size, r.payload()+off)
		if err == nil {
			return data, nil
		}
		if now, _ := d.find(id); now == f {
			return nil, err
		}
		// Compaction took the file away during the read.
	}
}

// Rest closes the files that were not used since the last call, and brings
// their indexes up to date. They reopen on demand.
func (d *Disk) Rest() {
	if d.enter() != nil {
		return
	}
	defer d.leave()
	var idle []*dataFile
	for _, f := range d.allFiles() {
		if !f.used.Swap(false) {
			idle = append(idle, f)
			_ = d.saveIndex(f) // without an index, Open is only slower
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.calls == 1 {
		for _, f := range idle {
			f.release()
		}
	}
}

// Close waits for calls under way and brings the indexes up to date. Afterwards
// the disk lists nothing, and every call that can fail does so with fault.Stale.
func (d *Disk) Close() error {
	if !d.shut() {
		return errClosed
	}
	d.saveIndexes()
	d.releaseAll()
	return nil
}

// Destroy is Close, and also removes the folder with everything in it.
func (d *Disk) Destroy() error {
	if !d.shut() {
		return errClosed
	}
	d.releaseAll()
	return d.fs.Destroy()
}

var errClosed = fault.New(fault.Stale, "the virtual disk is closed")

// enter keeps files from being closed until leave.
func (d *Disk) enter() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		return errClosed
	}
	d.calls++
	return nil
}

func (d *Disk) leave() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.calls--; d.closed {
		d.changed.Broadcast()
	}
}

// shut refuses new calls and waits for the others. It reports whether the disk
// was open.
func (d *Disk) shut() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	wasOpen := !d.closed
	d.closed = true
	for d.calls > 0 {
		d.changed.Wait()
	}
	return wasOpen
}

func (d *Disk) releaseAll() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, f := range d.files {
		f.release()
	}
	d.files, d.table, d.strays, d.active, d.live = nil, nil, nil, nil, 0
}

// classify gives an error from the file system its kind.
func classify(err error) error {
	switch {
	case fault.KindOf(err) != fault.Internal:
		return err
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return fault.New(fault.Full, "the node's file system is full: %w", err)
	default:
		return fault.New(fault.Unavailable, "the node's file system failed: %w", err)
	}
}
