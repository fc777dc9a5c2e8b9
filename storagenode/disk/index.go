package disk

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
)

const indexDomain = "decstore/disk-index/1"

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func encodeIndex(s salt, c contents) []byte {
	ragged := 0
	if c.ragged {
		ragged = 1
	}
	b := codec.New(indexDomain).Fixed(s[:]).Int(int(c.size)).Uint(c.generation).Int(ragged).Int(len(c.records))
	for _, r := range c.records {
		b = r.appendFields(b.Int(int(r.offset)))
	}
	return binary.LittleEndian.AppendUint32(b, crc32.Checksum(b, castagnoli))
}

func parseIndex(s salt, data []byte) (contents, error) {
	body := data[:max(0, len(data)-crc32.Size)]
	if len(body) == 0 || binary.LittleEndian.Uint32(data[len(body):]) != crc32.Checksum(body, castagnoli) {
		return contents{}, fault.New(fault.Damaged, "it fails its checksum")
	}
	in := codec.NewReader(indexDomain, body)
	var owner salt
	if in.Fixed(owner[:]); owner != s {
		in.Fail("it belongs to another data file")
	}
	c := contents{size: int64(in.Int(maxFileSize)), generation: in.Uint(), ragged: in.Int(1) == 1}
	c.records = make([]record, in.Int(len(body)/fieldsSize))
	var fields [fieldsSize]byte
	var end int64
	for i := range c.records {
		offset := in.Int(maxFileSize)
		in.Fixed(fields[:])
		r := parseFields(fields[:], uint32(offset))
		if r.start() < end || r.end() > c.size {
			in.Fail("its records overlap or leave the file")
		}
		c.records[i], end = r, r.end()
	}
	if err := in.Close(); err != nil {
		return contents{}, err
	}
	return c, nil
}

func (f *dataFile) readIndex() (contents, error) {
	size, err := f.fs.Size(f.name.index())
	if err != nil {
		return contents{}, err
	}
	h, err := f.fs.Open(f.name.index(), false)
	if err != nil {
		return contents{}, err
	}
	data := make([]byte, min(size, maxFileSize))
	_, err = h.ReadAt(data, 0)
	if err = cmp.Or(err, h.Close()); err != nil {
		return contents{}, err
	}
	return parseIndex(f.name.salt, data)
}

// writeIndex does not sync: a torn index fails its checksum, and an earlier one
// is still true of the bytes that it covers.
func (f *dataFile) writeIndex(c contents) error {
	h, err := f.fs.Open(f.name.index(), true)
	if err != nil {
		return err
	}
	data := encodeIndex(f.name.salt, c)
	return cmp.Or(h.Write([][]byte{data}, 0), h.Truncate(int64(len(data))), h.Close())
}

// saveIndex brings f's index up to date, unless f is being changed.
func (d *Disk) saveIndex(f *dataFile) error {
	f.upkeep.Lock()
	defer f.upkeep.Unlock()
	d.mu.Lock()
	if !f.indexStale || f.appends > 0 || f.strays > 0 || f.size == 0 || d.files[f.key] != f {
		d.mu.Unlock()
		return nil
	}
	c := contents{f.size, d.generation, f.ragged, d.liveLocked(f)}
	f.indexStale = false
	d.mu.Unlock()

	err := f.writeIndex(c)
	if f.indexed = err == nil; !f.indexed {
		_ = f.fs.Remove(f.name.index()) // Open would reject the remains anyway
		d.mu.Lock()
		f.indexStale = true
		d.mu.Unlock()
	}
	return err
}

// saveIndexes ignores failures: without an index, Open is only slower.
func (d *Disk) saveIndexes() {
	for _, f := range d.allFiles() {
		_ = d.saveIndex(f)
	}
}
