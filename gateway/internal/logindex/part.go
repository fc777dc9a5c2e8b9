package logindex

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/record"
)

// span is the blocks from first on and before end.
type span struct{ first, end uint64 }

const nameFormat = "%016x-%016x"

func (s span) name() string { return fmt.Sprintf(nameFormat, s.first, s.end) }

// links ties a span to a chain. They are the hashes of the block before it, and of its last.
type links struct{ previous, last record.Hash }

// part is a file with the lines of a span. It is written whole and never changed. It has three
// sections, each after its length and its checksum: a heading, a summary and a body of lines.
type part struct {
	span
	path string

	links // once readHeading has succeeded
	// checked says that judging the part is over, and sound is the verdict.
	checked, sound bool
}

// The sections of a part.
const (
	headingSection = iota
	summarySection
	bodySection
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// heading starts with what the part must be, so that a file of another kind, name or chaincode is not believed.
func heading(chaincode string, s span) codec.Buffer {
	return codec.New("decstore/audit-index/1").Text(chaincode).Uint(s.first).Uint(s.end)
}

func writePart(dir, chaincode string, s span, l links, body string) (*part, error) {
	p := &part{span: s, path: filepath.Join(dir, s.name()), links: l}
	var data []byte
	head := heading(chaincode, s).Fixed(l.previous[:]).Fixed(l.last[:])
	for _, section := range [][]byte{head, summarise(body).encode(), []byte(body)} {
		data = binary.BigEndian.AppendUint32(data, uint32(len(section)))
		data = binary.BigEndian.AppendUint32(data, checksum(l, section))
		data = append(data, section...)
	}
	return p, durable.WriteFile(p.path, data)
}

// checksum covers the last block's hash too, since a file may be replaced between the reads of its sections.
func checksum(l links, section []byte) uint32 {
	return crc32.Update(crc32.Checksum(l.last[:], castagnoli), castagnoli, section)
}

// readHeading reports whether the heading is intact. Why a part cannot be read never matters, since the blocks can.
func (p *part) readHeading(chaincode string) bool {
	data, sum, err := p.readUnchecked(headingSection, nil)
	hashes, ours := bytes.CutPrefix(data, heading(chaincode, p.span))
	if err != nil || !ours || len(hashes) != len(p.previous)+len(p.last) {
		return false
	}
	p.previous = record.Hash(hashes)
	p.last = record.Hash(hashes[len(p.previous):])
	return checksum(p.links, data) == sum
}

// summary returns nil unless it is intact.
func (p *part) summary() *Summary {
	data, intact := p.read(summarySection, nil)
	if !intact {
		return nil
	}
	summary, err := decodeSummary(data)
	if err != nil {
		return nil
	}
	return summary
}

// read returns a section after the heading, in buffer if that has room.
func (p *part) read(section int, buffer []byte) (data []byte, intact bool) {
	data, sum, err := p.readUnchecked(section, buffer)
	return data, err == nil && checksum(p.links, data) == sum
}

func (p *part) readUnchecked(section int, buffer []byte) (data []byte, sum uint32, err error) {
	f, err := os.Open(p.path)
	if err != nil {
		return nil, 0, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, 0, err
	}
	var prefix [8]byte
	var start, size int64
	for range section + 1 {
		start += size
		if _, err := f.ReadAt(prefix[:], start); err != nil {
			return nil, 0, err
		}
		start += int64(len(prefix))
		size = int64(binary.BigEndian.Uint32(prefix[:]))
	}
	if start+size > info.Size() {
		return nil, 0, io.ErrUnexpectedEOF
	}
	data = slices.Grow(buffer[:0], int(size))[:size]
	_, err = io.ReadFull(io.NewSectionReader(f, start, size), data)
	return data, binary.BigEndian.Uint32(prefix[4:]), err
}

// discard gives up a part, whose blocks are then read again.
func (p *part) discard() {
	p.checked = true
	p.sound = false
	_ = os.Remove(p.path) // in a read-only folder it stays, and is judged again next time
}

// abandonedAfter is the age at which a file that is no part was left by a writer that died.
const abandonedAfter = time.Hour

// listParts returns parts that do not overlap, in order. It removes the others, which a merge
// has replaced or two writers made at once. A folder that cannot be read has none.
func listParts(dir string) []*part {
	entries, _ := os.ReadDir(dir)
	var found []*part
	for _, entry := range entries {
		p := &part{path: filepath.Join(dir, entry.Name())}
		_, err := fmt.Sscanf(entry.Name(), nameFormat, &p.first, &p.end)
		if err == nil && p.first < p.end && p.name() == entry.Name() {
			found = append(found, p)
		} else if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > abandonedAfter {
			p.discard()
		}
	}
	slices.SortFunc(found, func(a, b *part) int { return cmp.Or(cmp.Compare(a.first, b.first), cmp.Compare(b.end, a.end)) })
	var parts []*part
	for _, p := range found {
		if len(parts) > 0 && p.first < parts[len(parts)-1].end {
			p.discard()
		} else {
			parts = append(parts, p)
		}
	}
	return parts
}
