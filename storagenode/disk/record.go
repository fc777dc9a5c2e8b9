package disk

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
)

const (
	// Overhead is the room that a shard takes beyond its contents.
	Overhead = markerSize + fieldsSize + sumSize

	markerSize = 4
	fieldsSize = 16 + 32 + 8 + 4
	sumSize    = 8

	// A file is started below maxFileLimit and grows by at most maxBatch, so
	// offsets fit in 32 bits.
	maxFileLimit = 64 << 20
	maxBatch     = 1 << 30
	maxFileSize  = maxFileLimit + maxBatch
)

// record is what a header says, and where it is.
type record struct {
	id         ID
	root       [32]byte
	generation uint64
	size       uint32
	offset     uint32
}

func (r record) info() Info     { return Info{r.id, r.generation, r.root, int(r.size)} }
func (r record) start() int64   { return int64(r.offset) }
func (r record) payload() int64 { return r.start() + Overhead }
func (r record) length() int64  { return Overhead + int64(r.size) }
func (r record) end() int64     { return r.start() + r.length() }

// appendFields appends the part of a record that headers and indexes share. Its
// size is fixed, so that a header can be rewritten in place.
func (r record) appendFields(b []byte) []byte {
	b = append(b, r.id[:]...)
	b = append(b, r.root[:]...)
	b = binary.LittleEndian.AppendUint64(b, r.generation)
	return binary.LittleEndian.AppendUint32(b, r.size)
}

func parseFields(b []byte, offset uint32) record {
	return record{
		id:         ID(b),
		root:       [32]byte(b[16:]),
		generation: binary.LittleEndian.Uint64(b[48:]),
		size:       binary.LittleEndian.Uint32(b[56:]),
		offset:     offset,
	}
}

// state says which half of its checksum a header carries, so that no flipped
// bit turns one state into the other.
type state int

const (
	live state = iota
	dropped
)

// salt is a data file's random secret. Writers never learn it, so they cannot
// plant a header in a payload.
type salt [16]byte

func (s salt) marker() []byte { return s[:markerSize] }

func (s salt) sum(r record) [32]byte {
	b := append(make([]byte, 0, 96), s[:]...)
	b = binary.LittleEndian.AppendUint32(b, r.offset)
	return sha256.Sum256(r.appendFields(b))
}

func (s salt) header(r record, st state) []byte {
	sum := s.sum(r)
	b := append(make([]byte, 0, Overhead), s.marker()...)
	return append(r.appendFields(b), sum[st*sumSize:][:sumSize]...)
}

// parseHeader decodes the header at the start of b, which was read at offset.
func (s salt) parseHeader(b []byte, offset int64) (record, state, bool) {
	if len(b) < Overhead || !bytes.HasPrefix(b, s.marker()) {
		return record{}, dropped, false
	}
	r := parseFields(b[markerSize:], uint32(offset))
	sum := s.sum(r)
	for _, st := range []state{live, dropped} {
		if bytes.Equal(b[Overhead-sumSize:Overhead], sum[st*sumSize:][:sumSize]) {
			return r, st, true
		}
	}
	return record{}, dropped, false
}

// contents is what is known of the first size bytes of a data file.
type contents struct {
	size       int64
	generation uint64 // the highest seen, dropped records included
	ragged     bool   // a record may reach past size, so nothing can be appended
	records    []record
}

// scan extends c to size by reading headers. After one that is damaged it
// searches for the next. It reports whether every read succeeded.
func (c *contents) scan(file io.ReaderAt, s salt, size int64) (complete bool) {
	const page = 4096
	complete = true
	buf := make([]byte, page+Overhead)
	pos, want := c.size, int64(Overhead)
	for pos+Overhead <= size {
		n, err := file.ReadAt(buf[:min(want, size-pos)], pos)
		if err != nil && !errors.Is(err, io.EOF) {
			complete = false
		}
		r, st, ok := s.firstHeader(buf[:n], pos)
		if !ok {
			if want > Overhead {
				pos += want - Overhead
			}
			want = page - pos%page + Overhead
			continue
		}
		c.generation = max(c.generation, r.generation)
		if st == live && r.end() <= size {
			c.records = append(c.records, r)
		}
		pos, want = r.end(), Overhead
	}
	c.size, c.ragged = size, c.ragged || pos != size
	return complete
}

// firstHeader finds the first intact header in b, which was read at offset.
func (s salt) firstHeader(b []byte, offset int64) (record, state, bool) {
	for i := 0; ; i++ {
		skip := bytes.Index(b[i:], s.marker())
		if skip < 0 {
			return record{}, dropped, false
		}
		i += skip
		if r, st, ok := s.parseHeader(b[i:], offset+int64(i)); ok {
			return r, st, true
		}
	}
}
