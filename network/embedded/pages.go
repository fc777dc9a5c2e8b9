package embedded

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"sort"
)

// cursor walks the index in the order of its keys. A nil key is the end.
type cursor interface {
	Seek(from []byte) (key, value []byte)
	Next() (key, value []byte)
}

// page is one node of a B+ tree, in version 2 of bbolt's file format, the only one that it opens.
// A header is followed by elements of equal size, each of which says how far after it its key lies.
type page []byte

const (
	pageHeader  = 16
	elementSize = 16
	leafFlag    = 0x02
)

var native = binary.NativeEndian

func (p page) isLeaf() bool { return native.Uint16(p[8:])&leafFlag != 0 }
func (p page) count() int   { return int(native.Uint16(p[10:])) }

// overflow returns how many of the following pages belong to the node.
func (p page) overflow() int { return int(native.Uint32(p[12:])) }

// branch returns the least key below an element of a branch, and the page that it points to.
func (p page) branch(i int) (key []byte, child uint64) {
	element := p[pageHeader+i*elementSize:]
	return element[native.Uint32(element):][:native.Uint32(element[4:])], native.Uint64(element[8:])
}

func (p page) leaf(i int) (key, value []byte) {
	element := p[pageHeader+i*elementSize:]
	data := element[native.Uint32(element[4:]):]
	keySize := native.Uint32(element[8:])
	return data[:keySize], data[keySize:][:native.Uint32(element[12:])]
}

// search returns the element of a branch that leads to a key, or the first of a leaf that is not less.
func (p page) search(key []byte) int {
	if p.isLeaf() {
		return sort.Search(p.count(), func(i int) bool {
			found, _ := p.leaf(i)
			return bytes.Compare(found, key) >= 0
		})
	}
	return sort.Search(p.count()-1, func(i int) bool {
		next, _ := p.branch(i + 1)
		return bytes.Compare(next, key) > 0
	})
}

// pageCursor reads a bucket from the file, where bbolt's own cursor reads it through a mapping.
// Each touch of a mapping makes 64 KiB resident, so lookups all over a large index either keep
// all of it in this process's memory, or spend most of their time in mapping it again.
//
// A read transaction must be open, which keeps the pages under root from being reused. What a
// call returns is valid until the next.
type pageCursor struct {
	file     io.ReaderAt
	pageSize int
	root     uint64

	// levels leads from the root to the leaf, which is at depth. A seek reads only those that differ.
	levels []level
	depth  int
}

type level struct {
	id   uint64 // never 0 for a node
	page page
	at   int
}

func (c *pageCursor) Seek(from []byte) (key, value []byte) {
	c.descend(0, c.root, from)
	return c.current()
}

func (c *pageCursor) Next() (key, value []byte) {
	c.levels[c.depth].at++
	return c.current()
}

// descend goes from a page at a depth to the place of a key.
func (c *pageCursor) descend(depth int, id uint64, key []byte) {
	for c.depth = depth; ; c.depth++ {
		if c.depth == len(c.levels) {
			c.levels = append(c.levels, level{page: make(page, c.pageSize)})
		}
		l := &c.levels[c.depth]
		if l.id != id {
			c.load(l, id)
		}
		l.at = l.page.search(key)
		if l.page.isLeaf() {
			return
		}
		_, id = l.page.branch(l.at)
	}
}

// current moves on to the next leaf if the cursor is past the end of one.
func (c *pageCursor) current() (key, value []byte) {
	for depth := c.depth; depth >= 0; {
		l := &c.levels[depth]
		switch {
		case l.at >= l.page.count():
			depth--
			if depth >= 0 {
				c.levels[depth].at++
			}
		case l.page.isLeaf():
			return l.page.leaf(l.at)
		default:
			_, child := l.page.branch(l.at)
			c.descend(depth+1, child, nil)
			depth = c.depth
		}
	}
	return nil, nil
}

func (c *pageCursor) load(l *level, id uint64) {
	l.id = 0
	l.page = l.page[:c.pageSize]
	c.read(l.page, id)
	if more := l.page.overflow(); more > 0 {
		l.page = make(page, (1+more)*c.pageSize)
		c.read(l.page, id)
	}
	l.id = id
}

// read panics where bbolt's cursor would fault, since a key must never pass for absent.
func (c *pageCursor) read(into page, id uint64) {
	if _, err := c.file.ReadAt(into, int64(id)*int64(c.pageSize)); err != nil {
		panic(fmt.Sprintf("cannot read page %d of the ledger's index: %v", id, err))
	}
	if native.Uint64(into) != id {
		panic(fmt.Sprintf("page %d of the ledger's index is damaged; remove the index, which is rebuilt from the blocks", id))
	}
}
