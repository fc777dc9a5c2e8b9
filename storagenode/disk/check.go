package disk

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"

	"github.com/decstore/decstore/internal/fault"
)

// findings is what is wrong with one data file and its index.
type findings struct {
	file    error    // it is missing, truncated or unreadable
	headers []record // their headers are damaged
	index   error
}

// Check reads every index and the header of every shard again, and describes
// each piece of damage in a line. It changes nothing and reads no payloads.
func (d *Disk) Check() []string {
	if d.enter() != nil {
		return nil
	}
	defer d.leave()
	var lines []string
	for _, f := range d.allFiles() {
		f.upkeep.Lock()
		found := d.inspect(f)
		f.upkeep.Unlock()
		if found.file != nil {
			lines = append(lines, found.file.Error())
		}
		for _, r := range found.headers {
			lines = append(lines, fmt.Sprintf("the header of shard %x in %v is damaged", r.id, f.name))
		}
		if found.index != nil {
			lines = append(lines, fmt.Sprintf("the index of %v is damaged: %v", f.name, found.index))
		}
	}
	return lines
}

// inspect needs f.upkeep.
func (d *Disk) inspect(f *dataFile) (found findings) {
	d.mu.Lock()
	synced, records, removed := f.synced, d.liveLocked(f), d.files[f.key] != f
	d.mu.Unlock()
	if removed || synced == 0 {
		return found
	}
	if f.indexed {
		_, found.index = f.readIndex()
	}
	switch size, err := d.fs.Size(f.name.data()); {
	case errors.Is(err, fs.ErrNotExist):
		found.file = f.missing()
	case err != nil:
		found.file = classify(err)
	case size < synced:
		found.file = fault.New(fault.Damaged, "%v is truncated from %d to %d bytes", f.name, synced, size)
	default:
		found.headers, found.file = f.damagedHeaders(records)
	}
	return found
}

func (f *dataFile) damagedHeaders(records []record) (damaged []record, err error) {
	header := make([]byte, Overhead)
	for _, r := range records {
		if err := f.read(header, r.start()); err != nil {
			return damaged, err
		}
		if !bytes.Equal(header, f.name.salt.header(r, live)) {
			damaged = append(damaged, r)
		}
	}
	return damaged, nil
}

// Mend repairs what Check would list. It rewrites headers and indexes, and
// moves what can still be read out of a damaged file. Shards that are gone are
// forgotten. One failure does not stop the other repairs.
func (d *Disk) Mend() error {
	if err := d.enter(); err != nil {
		return err
	}
	defer d.leave()
	d.tidying.Lock()
	defer d.tidying.Unlock()
	var first error
	for _, f := range d.allFiles() {
		first = cmp.Or(first, d.mendFile(f))
	}
	d.saveIndexes()
	return first
}

func (d *Disk) mendFile(f *dataFile) error {
	found, err := d.mendHeaders(f)
	if found.file != nil || err != nil {
		return d.evacuate(f)
	}
	if found.index != nil {
		return classify(d.saveIndex(f))
	}
	return nil
}

// mendHeaders also removes a damaged index. Holding upkeep throughout keeps it
// from reviving a header that was dropped after the inspection.
func (d *Disk) mendHeaders(f *dataFile) (findings, error) {
	f.upkeep.Lock()
	defer f.upkeep.Unlock()
	found := d.inspect(f)
	if found.index != nil {
		f.indexed = d.fs.Remove(f.name.index()) != nil
		d.mu.Lock()
		f.indexStale = true
		d.mu.Unlock()
	}
	if found.file != nil || len(found.headers) == 0 {
		return found, nil
	}
	return found, f.writeHeaders(found.headers, live)
}
