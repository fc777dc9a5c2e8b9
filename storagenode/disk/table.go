package disk

import (
	"cmp"
	"maps"
	"slices"
)

// place locates a record in memory. It holds no pointer, so the garbage
// collector does not scan the table.
type place struct {
	file uint32 // key in Disk.files
	slot uint32 // position in dataFile.records
}

// find returns a shard's file and record, or a nil file.
func (d *Disk) find(id ID) (*dataFile, record) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.findLocked(id)
}

func (d *Disk) findLocked(id ID) (*dataFile, record) {
	at, ok := d.table[id]
	if !ok {
		return nil, record{}
	}
	f := d.files[at.file]
	return f, f.records[at.slot]
}

// allFiles returns the data files, oldest first.
func (d *Disk) allFiles() []*dataFile {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.SortedFunc(maps.Values(d.files), olderFirst)
}

func olderFirst(a, b *dataFile) int { return cmp.Compare(a.key, b.key) }

func (d *Disk) addFileLocked(name fileName) *dataFile {
	d.lastKey++
	d.lastNumber = max(d.lastNumber, name.number)
	f := &dataFile{fs: d.fs, key: d.lastKey, name: name}
	f.syncs.done.L = &f.syncs.mu
	d.files[f.key] = f
	return f
}

// sealLocked stops appends to f.
func (d *Disk) sealLocked(f *dataFile) {
	if d.active == f {
		d.active = nil
	}
}

// liveLocked returns f's records that are in the table, in file order.
func (d *Disk) liveLocked(f *dataFile) []record {
	var live []record
	for slot, r := range f.records {
		if d.table[r.id] == (place{f.key, uint32(slot)}) {
			live = append(live, r)
		}
	}
	return live
}

// installLocked makes a record the current one for its id.
func (d *Disk) installLocked(f *dataFile, slot int) {
	r := f.records[slot]
	d.retireLocked(r.id)
	d.table[r.id] = place{f.key, uint32(slot)}
	f.live += r.length()
	d.live += r.length()
	d.generation = max(d.generation, r.generation)
}

// retireLocked turns the current record for id, if any, into a stray.
func (d *Disk) retireLocked(id ID) {
	f, r := d.findLocked(id)
	if f == nil {
		return
	}
	d.strayLocked(f, int(d.table[id].slot))
	delete(d.table, id)
	f.live -= r.length()
	d.live -= r.length()
}

func (d *Disk) strayLocked(f *dataFile, slot int) {
	id := f.records[slot].id
	d.strays[id] = append(d.strays[id], place{f.key, uint32(slot)})
	f.strays++
	f.indexStale = true
}

// settleLocked forgets the strays of id in f, which can no longer come back.
func (d *Disk) settleLocked(f *dataFile, id ID) {
	all := d.strays[id]
	left := slices.DeleteFunc(all, func(at place) bool { return at.file == f.key })
	f.strays -= len(all) - len(left)
	if len(left) == 0 {
		delete(d.strays, id)
	} else {
		d.strays[id] = left
	}
}

// claim waits until no other call is changing any of ids, and keeps others from
// doing so until release. Taking all or none rules out deadlock.
func (d *Disk) claim(ids []ID) (release func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for slices.ContainsFunc(ids, func(id ID) bool { return d.claimed[id] }) {
		d.changed.Wait()
	}
	for _, id := range ids {
		d.claimed[id] = true
	}
	return func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		for _, id := range ids {
			delete(d.claimed, id)
		}
		d.changed.Broadcast()
	}
}

func recordIDs(records []record) []ID {
	ids := make([]ID, len(records))
	for i, r := range records {
		ids[i] = r.id
	}
	return ids
}
