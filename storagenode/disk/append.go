package disk

// batch is a set of claimed shards that are appended together.
type batch struct {
	shards   []Shard
	promised int64 // capacity that admit holds for them
	staged   bool  // make the payloads durable before the headers say live
}

// extent is the part of a data file that is reserved for one batch.
type extent struct {
	file       *dataFile
	slot       int // of the first record
	records    []record
	start, end int64
}

// append durably stores a batch and makes it current. The records that it
// replaces become strays. Writers hold a lock only to reserve their extents.
func (d *Disk) append(b batch) error {
	if len(b.shards) == 0 {
		return nil
	}
	d.checkActive()
	e := d.reserve(b.shards)
	err := e.write(b)
	if err != nil {
		d.abandon(&e)
	}

	f := e.file
	d.mu.Lock()
	if err == nil {
		for i := range e.records {
			d.installLocked(f, e.slot+i)
		}
		f.synced = max(f.synced, e.end)
	}
	d.promised -= b.promised
	f.pending -= e.end - e.start
	f.appends--
	f.indexStale = true
	if f.size >= d.fileLimit {
		d.sealLocked(f)
	}
	finished := f != d.active && f.appends == 0
	d.changed.Broadcast()
	d.mu.Unlock()
	if finished {
		_ = d.saveIndex(f) // without an index, Open is only slower
	}
	return err
}

// checkActive leaves the active file if it was deleted or truncated, or has
// failed to sync.
func (d *Disk) checkActive() {
	d.mu.Lock()
	f := d.active
	if f == nil {
		d.mu.Unlock()
		return
	}
	synced := f.synced
	d.mu.Unlock()
	if f.syncs.failures() > 0 || synced > 0 && !f.reaches(synced) {
		d.mu.Lock()
		d.sealLocked(f)
		d.mu.Unlock()
	}
}

func (d *Disk) reserve(shards []Shard) extent {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.active == nil || d.active.size >= d.fileLimit {
		d.active = d.addFileLocked(newFileName(d.lastNumber + 1))
		d.active.unborn = true
	}
	f := d.active
	e := extent{file: f, slot: len(f.records), records: make([]record, len(shards)), start: f.size}
	for i, s := range shards {
		e.records[i] = record{s.ID, s.Root, s.Generation, uint32(s.Size), uint32(f.size)}
		f.size = e.records[i].end()
	}
	e.end = f.size
	f.records = append(f.records, e.records...)
	f.pending += e.end - e.start
	f.appends++
	return e
}

func (e extent) write(b batch) error {
	st := live
	if b.staged {
		st = dropped
	}
	parts := make([][]byte, 0, 2*len(e.records))
	for i, r := range e.records {
		parts = append(parts, e.file.name.salt.header(r, st), b.shards[i].Data)
	}
	err := e.file.durably(func(h file) error { return h.Write(parts, e.start) })
	if err == nil && b.staged {
		err = e.file.writeHeaders(e.records, live)
	}
	return err
}

// abandon drops whatever a failed write left of an extent, and gives its room
// back unless a later extent follows it.
func (d *Disk) abandon(e *extent) {
	f := e.file
	d.mu.Lock()
	for i := range e.records {
		d.strayLocked(f, e.slot+i)
	}
	d.mu.Unlock()
	buried := d.bury(recordIDs(e.records)) == nil // if not, the next call for these ids tries again
	h, err := f.open()

	d.mu.Lock()
	defer d.mu.Unlock()
	if !buried || f.size != e.end {
		return
	}
	// The lock keeps the next extent from being reserved in what is cut off.
	if e.start == 0 && err != nil || err == nil && f.cut(h, e.start) {
		f.records, f.size = f.records[:e.slot], e.start
		f.pending -= e.end - e.start
		e.end = e.start
	}
}

// cut frees all that the file has past size, allocated blocks included, and
// reports whether it could.
func (f *dataFile) cut(h file, size int64) bool {
	return !f.reaches(size) || h.Truncate(size) == nil
}
