package disk

import (
	"cmp"
	"maps"
	"slices"
)

const minFileLimit = 4 << 20

// Open opens the disk in dir, creating it if need be. Capacity limits the live
// bytes that Put accepts. Damage costs only the shards that it touches: Open
// fails only if it is denied the files, or they have another format.
func Open(dir string, capacity int64) (*Disk, error) {
	folder, err := openFolder(dir)
	if err != nil {
		return nil, classify(err)
	}
	return open(folder, capacity, min(max(capacity/4, minFileLimit), maxFileLimit))
}

func open(fs fileSystem, capacity, fileLimit int64) (*Disk, error) {
	d := &Disk{
		fs: fs, capacity: capacity, fileLimit: fileLimit,
		table: map[ID]place{}, strays: map[ID][]place{}, claimed: map[ID]bool{}, files: map[uint32]*dataFile{},
	}
	d.changed.L = &d.mu
	names, err := d.survey()
	if err != nil {
		return nil, classify(err)
	}
	for _, name := range names {
		if err := d.load(d.addFileLocked(name)); err != nil {
			return nil, classify(err)
		}
	}
	_ = d.bury(slices.Collect(maps.Keys(d.strays))) // or else the next call for these ids does
	for _, f := range d.allFiles() {
		_ = d.saveIndex(f) // without an index, Open is only slower
		f.release()
		f.used.Store(false)
	}
	return d, nil
}

// survey returns the names of the data files, oldest first. It reads the
// generation marker, and clears away old markers and indexes of nothing.
func (d *Disk) survey() ([]fileName, error) {
	entries, err := d.fs.List()
	if err != nil {
		return nil, err
	}
	var names []fileName
	for _, entry := range entries {
		if err := checkVersion(entry); err != nil {
			return nil, err
		}
		if name, ok := parseFileName(entry); ok && entry == name.data() {
			names = append(names, name)
		} else if generation, ok := parseMarkerName(entry); ok {
			d.noted = max(d.noted, generation)
		}
	}
	for _, entry := range entries {
		name, isFile := parseFileName(entry)
		generation, isMarker := parseMarkerName(entry)
		if isFile && entry == name.index() && !slices.Contains(names, name) || isMarker && generation < d.noted {
			_ = d.fs.Remove(entry) // harmless if it stays
		}
	}
	d.generation = d.noted
	slices.SortFunc(names, func(a, b fileName) int { return cmp.Compare(a.number, b.number) })
	return names, nil
}

// load adds the records of f to the table, after those of every older file.
func (d *Disk) load(f *dataFile) error {
	defer f.release()
	c, err := f.recover()
	if err != nil {
		return err
	}
	f.records, f.size, f.synced, f.ragged = c.records, c.size, c.size, c.ragged
	d.generation = max(d.generation, c.generation)
	for slot, r := range f.records {
		if _, taken := d.table[r.id]; taken {
			d.strayLocked(f, slot)
		} else {
			d.installLocked(f, slot)
		}
	}
	if d.active = f; f.ragged {
		d.active = nil
	}
	return nil
}

// recover reads the index, and the headers that it does not cover.
func (f *dataFile) recover() (contents, error) {
	size, err := f.fs.Size(f.name.data())
	if err != nil {
		return contents{}, err
	}
	size = min(size, maxFileSize)
	f.unborn = size == 0 // the process that made it may not have synced the folder
	c, err := f.readIndex()
	f.indexed = err == nil
	if c.size > size {
		c.records = slices.DeleteFunc(c.records, func(r record) bool { return r.end() > size })
		c.size, c.ragged, f.indexStale = size, true, true
	}
	if c.size == size {
		return c, nil
	}
	h, err := f.open()
	if err != nil {
		return contents{}, err
	}
	complete := c.scan(h, f.name.salt, size)
	// A killed process leaves records that can be read but are not yet durable.
	synced := f.syncs.wait(h, 0) == nil
	// An index would make a passing read error permanent.
	f.indexStale = complete && synced
	c.ragged = c.ragged || !f.indexStale
	c.records = slices.Clone(c.records) // sheds spare capacity
	return c, nil
}
