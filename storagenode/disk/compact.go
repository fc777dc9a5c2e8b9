package disk

import (
	"cmp"
	"slices"
	"sort"

	"github.com/decstore/decstore/internal/fault"
)

// copyBatch bounds the memory that compaction uses, and the time for which it
// keeps a shard from being changed.
const copyBatch = 4 << 20

// Compact frees the dead bytes of files that are mostly dead or, with all, of
// every file. It takes the emptiest first, and needs room for the live part of
// one file. A shard that cannot be read is forgotten.
func (d *Disk) Compact(all bool) error {
	if err := d.enter(); err != nil {
		return err
	}
	defer d.leave()
	d.tidying.Lock()
	defer d.tidying.Unlock()
	for _, f := range d.pickWasteful(all) {
		if err := d.evacuate(f); err != nil {
			return err
		}
	}
	d.saveIndexes()
	return nil
}

// pickWasteful seals the files to compact, so that none receives another's
// shards, and returns them with the least live bytes first.
func (d *Disk) pickWasteful(all bool) []*dataFile {
	d.mu.Lock()
	defer d.mu.Unlock()
	var files []*dataFile
	for _, f := range d.files {
		if dead := f.dead(); f.size == 0 || dead > f.size/2 || all && dead > 0 {
			d.sealLocked(f)
			files = append(files, f)
		}
	}
	slices.SortFunc(files, func(a, b *dataFile) int {
		return cmp.Or(cmp.Compare(a.live, b.live), olderFirst(a, b))
	})
	return files
}

// evacuate copies the readable shards of f to the newest file and removes f.
func (d *Disk) evacuate(f *dataFile) error {
	records := d.quiesce(f)
	// What was cut off goes first: forgetting it takes no room, and copying may fail.
	whole := sort.Search(len(records), func(i int) bool { return !f.reaches(records[i].end()) })
	for records = slices.Concat(records[whole:], records[:whole]); len(records) > 0; {
		n, size := 1, records[0].length()
		for ; n < len(records) && size+records[n].length() <= copyBatch; n++ {
			size += records[n].length()
		}
		if err := d.copyOut(f, records[:n]); err != nil {
			return err
		}
		records = records[n:]
	}
	// A full file system may have room for the marker only once f is gone.
	if err := d.noteGeneration(); err != nil && !fault.Is(err, fault.Full) {
		return err
	}
	if err := d.removeFile(f); err != nil {
		return classify(err)
	}
	return d.noteGeneration()
}

// quiesce seals f, waits for the appends to it, and returns its live records.
func (d *Disk) quiesce(f *dataFile) []record {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sealLocked(f)
	for f.appends > 0 {
		d.changed.Wait()
	}
	return d.liveLocked(f)
}

// copyOut moves those of records that are still current, and forgets any that
// it cannot read. It leaves the originals as strays, because removing f is
// cheaper than marking each.
func (d *Disk) copyOut(f *dataFile, records []record) error {
	ids := recordIDs(records)
	defer d.claim(ids)()
	if err := d.bury(ids); err != nil {
		return err
	}
	var shards []Shard
	for _, r := range records {
		if now, _ := d.find(r.id); now != f {
			continue
		}
		data := make([]byte, r.size)
		switch err := f.read(data, r.payload()); {
		case err == nil:
			shards = append(shards, Shard{r.info(), data})
		case fault.Is(err, fault.Damaged):
			d.mu.Lock()
			d.retireLocked(r.id)
			d.forgotten++
			d.mu.Unlock()
		default:
			return err
		}
	}
	return d.append(batch{shards: shards})
}

func (d *Disk) removeFile(f *dataFile) error {
	f.upkeep.Lock()
	defer f.upkeep.Unlock()
	f.indexed = false
	for _, name := range []string{f.name.index(), f.name.data()} {
		if err := d.fs.Remove(name); err != nil {
			return err
		}
	}
	f.release()
	if err := d.fs.SyncDir(); err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, r := range f.records {
		d.settleLocked(f, r.id)
	}
	delete(d.files, f.key)
	return nil
}

// noteGeneration makes the highest generation outlast the records that show it.
func (d *Disk) noteGeneration() error {
	generation := d.Usage().Generation
	if generation == d.noted {
		return nil
	}
	h, err := d.fs.Open(markerName(generation), true)
	if err != nil {
		return classify(err)
	}
	if err := cmp.Or(h.Close(), d.fs.SyncDir()); err != nil {
		return classify(err)
	}
	old := markerName(d.noted)
	d.noted = generation
	return classify(d.fs.Remove(old))
}
