package disk

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"maps"
	"slices"
)

// Drop durably removes those of ids whose generation is below before, and
// counts them. No Put or Restore comes between the test and the removal. It
// needs no free space. If it fails, the shards may be back after the next Open
// unless it is repeated.
func (d *Disk) Drop(ids []ID, before uint64) (int, error) {
	if err := d.enter(); err != nil {
		return 0, err
	}
	defer d.leave()
	defer d.claim(ids)()
	n := 0
	d.mu.Lock()
	for _, id := range ids {
		if f, r := d.findLocked(id); f != nil && r.generation < before {
			d.retireLocked(id)
			n++
		}
	}
	d.mu.Unlock()
	return n, d.bury(ids)
}

// bury durably marks the strays of claimed ids as dropped. Until it has, they
// could come back after a restart, or outrank a newer record.
func (d *Disk) bury(ids []ID) error {
	byFile := map[*dataFile][]record{}
	d.mu.Lock()
	for _, id := range ids {
		for _, at := range d.strays[id] {
			f := d.files[at.file]
			byFile[f] = append(byFile[f], f.records[at.slot])
		}
	}
	d.mu.Unlock()
	var first error
	for _, f := range slices.SortedFunc(maps.Keys(byFile), olderFirst) {
		first = cmp.Or(first, d.buryIn(f, byFile[f]))
	}
	return classify(first)
}

func (d *Disk) buryIn(f *dataFile, records []record) error {
	slices.SortFunc(records, func(a, b record) int { return cmp.Compare(a.offset, b.offset) })
	f.upkeep.Lock()
	defer f.upkeep.Unlock()
	if err := f.markDropped(records); err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, r := range records {
		d.settleLocked(f, r.id)
	}
	return nil
}

func (f *dataFile) markDropped(records []record) error {
	if err := f.fs.Remove(f.name.index()); err != nil {
		return err
	}
	f.indexed = false
	if err := f.fs.SyncDir(); err != nil {
		return err
	}
	if _, err := f.fs.Size(f.name.data()); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	h, err := f.open()
	if err != nil {
		return err
	}
	// A header that was cut off or never written cannot come back, and writing
	// there would take space.
	var present []record
	var header [Overhead]byte
	for _, r := range records {
		_, err := h.ReadAt(header[:], r.start())
		if absent := errors.Is(err, io.EOF) || err == nil && header == [Overhead]byte{}; !absent {
			present = append(present, r)
		}
	}
	return f.writeHeaders(present, dropped)
}
