package logindex

import (
	"encoding/binary"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/record"
)

// TagSize is the length of a Tag.
const TagSize = 6

// Tag stands for an opaque path. It needs no key, and is the same for every viewer.
type Tag string

// TagOf returns the tag of an opaque path.
func TagOf(opaque string) Tag {
	id := record.DeriveID(codec.New("decstore/hidden-name/1").Text(opaque))
	return Tag(id[:TagSize])
}

// Line is one act of a valid transaction, without its fingerprint. Its strings share the
// memory of many lines, so clone what is kept.
type Line struct {
	Block uint64
	// Place is how many lines of the block come before it, in the order of reading.
	Place      int
	Time       time.Time
	Tx         string
	Actor, Org string
	record.Act

	// tags has the tag of every level of Path and of To.
	tags string
}

// MayTouch is true if one of the line's paths is at or below the one with that tag, and seldom otherwise.
func (l *Line) MayTouch(tag Tag) bool { return strings.Contains(l.tags, string(tag)) }

// texts lists the strings of a line in the order in which they are stored.
func (l *Line) texts() [9]*string {
	return [...]*string{&l.Tx, &l.Actor, &l.Org, (*string)(&l.Action), &l.Path, &l.To, &l.Target, &l.Detail, &l.tags}
}

// encodeLines returns the lines of one block. Each is its length in four bytes, six varints, and
// its strings, each after its length.
func encodeLines(block uint64, deeds []audit.Deed) string {
	after := 0
	for _, deed := range deeds {
		after += len(deed.Acts)
	}
	var body, fields []byte
	before := 0
	for _, deed := range deeds {
		for _, act := range deed.Acts {
			after--
			l := Line{Tx: deed.Tx, Actor: deed.Actor, Org: deed.Org, Act: act, tags: tagsOf(act.Path) + tagsOf(act.To)}
			fields = fields[:0]
			for _, n := range []int64{int64(block), int64(before), int64(after), deed.Time.UnixMilli(), int64(act.Version), act.Size} {
				fields = binary.AppendUvarint(fields, uint64(n))
			}
			for _, text := range l.texts() {
				fields = codec.Buffer(fields).Text(*text)
			}
			body = binary.BigEndian.AppendUint32(body, uint32(len(fields)))
			body = append(body, fields...)
			before++
		}
	}
	return string(body)
}

func tagsOf(opaque string) string {
	if opaque == "" {
		return ""
	}
	var tags strings.Builder
	for _, level := range access.Lineage(opaque) {
		tags.WriteString(string(TagOf(level)))
	}
	return tags.String()
}

// linesOf yields the lines of a body, all in the same Line. A query passes over a million of
// them, so it allocates nothing for each.
func linesOf(body string, down bool) iter.Seq[*Line] {
	return func(yield func(*Line) bool) {
		var records []string
		for d := decoder(body); len(d) >= 4; {
			size := binary.BigEndian.Uint32([]byte(d.take(4)))
			records = append(records, d.take(uint64(size)))
		}
		if down {
			slices.Reverse(records)
		}
		l := new(Line)
		texts := l.texts()
		for _, fields := range records {
			d := decoder(fields)
			l.Block = d.number()
			before := int(d.number())
			after := int(d.number())
			l.Place = before
			if down {
				l.Place = after
			}
			l.Time = time.UnixMilli(int64(d.number())).UTC()
			l.Version = int(d.number())
			l.Size = int64(d.number())
			for _, text := range texts {
				*text = d.take(d.number())
			}
			if !yield(l) {
				return
			}
		}
	}
}

// decoder is what is left to read. Checksums vouch for it, so it only has to stay within its bounds.
type decoder string

func (d *decoder) take(size uint64) string {
	size = min(size, uint64(len(*d)))
	taken := string((*d)[:size])
	*d = (*d)[size:]
	return taken
}

func (d *decoder) number() (n uint64) {
	for i := range len(*d) {
		b := (*d)[i]
		n |= uint64(b&0x7f) << (7 * i)
		if b < 0x80 {
			*d = (*d)[i+1:]
			break
		}
	}
	return n
}
