package disk

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/decstore/decstore/internal/shard"
)

// Large shards bypass the page cache. Filling it costs more processor time than all
// the node's cryptography, and would push out the small shards, which gain most from it.
const (
	minDirect = 256 << 10
	maxDirect = 4 << 20 // in one system call
	page      = 4096
)

// directSlots bounds the aligned buffers in use.
var directSlots = make(chan struct{}, 12)

// openDirect opens f a second time, for direct transfers, and returns nil where the
// file system has none. It turns f's read-ahead off, which would otherwise cache
// pages that a direct write is about to change.
func openDirect(f *os.File) *os.File {
	direct, err := os.OpenFile(f.Name(), os.O_RDWR|unix.O_DIRECT, 0)
	if err != nil {
		return nil
	}
	if control(f, "fadvise", func(fd int) error { return unix.Fadvise(fd, 0, 0, unix.FADV_RANDOM) }) != nil {
		_ = direct.Close()
		return nil
	}
	return direct
}

// withAligned lends fn a buffer that starts on a page.
func withAligned(size int64, fn func(buf []byte) error) error {
	directSlots <- struct{}{}
	defer func() { <-directSlots }()
	buf := shard.Buffer(int(size) + page)
	defer shard.Recycle(buf)
	return fn(aligned(buf)[:size])
}

// aligned returns buf from its first whole page on.
func aligned(buf []byte) []byte { return buf[-int(uintptr(unsafe.Pointer(&buf[0])))&(page-1):] }

// section returns the bytes from one offset to another of the parts laid end to end.
func section(parts [][]byte, from, to int64) (cut [][]byte) {
	for _, part := range parts {
		size := int64(len(part))
		if from < size && to > max(from, 0) {
			cut = append(cut, part[max(from, 0):min(to, size)])
		}
		from, to = from-size, to-size
	}
	return cut
}

// write sends the whole pages of a large write directly. The two ends share their
// pages with other records, so they go through the cache.
func (o osFile) write(parts [][]byte, off int64) error {
	if o.direct == nil || !slices.ContainsFunc(parts, func(part []byte) bool { return len(part) >= minDirect }) {
		return writeParts(o.f, parts, off)
	}
	size := length(parts)
	first, last := -off&(page-1), size-(off+size)&(page-1)
	for at := first; at < last; at += maxDirect {
		err := withAligned(min(maxDirect, last-at), func(buf []byte) error {
			filled := 0
			for _, piece := range section(parts, at, at+int64(len(buf))) {
				filled += copy(buf[filled:], piece)
			}
			_, err := o.direct.WriteAt(buf, off+at)
			return err
		})
		if errors.Is(err, unix.EINVAL) { // the device wants a coarser alignment
			return writeParts(o.f, parts, off)
		}
		if err != nil {
			return err
		}
	}
	return cmp.Or(writeParts(o.f, section(parts, 0, first), off), writeParts(o.f, section(parts, last, size), off+last))
}

func (o osFile) isDirect(size int) bool {
	return o.direct != nil && size >= minDirect && size <= maxDirect
}

func (o osFile) read(p []byte, off int64) (n int, err error) {
	if !o.isDirect(len(p)) {
		return o.f.ReadAt(p, off)
	}
	err = withAligned(int64(len(p)+Slack), func(buf []byte) error {
		data, err := o.view(buf, len(p), off)
		n = copy(p, data)
		return err
	})
	return n, err
}

// view reads the whole pages around the bytes, if buf has room for them.
func (o osFile) view(buf []byte, size int, off int64) ([]byte, error) {
	if len(buf) < size+Slack || !o.isDirect(size) {
		n, err := o.read(buf[:size], off)
		return buf[:n], err
	}
	skip, got := int(off&(page-1)), 0
	pages := aligned(buf)[:(skip+size+page-1)&^(page-1)]
	err := control(o.direct, "pread", func(fd int) (err error) {
		got, err = unix.Pread(fd, pages, off-int64(skip))
		return err
	})
	switch {
	case err == nil && got >= skip+size:
		return pages[skip:][:size], nil
	case err == nil || errors.Is(err, unix.EINVAL):
		n, err := o.f.ReadAt(buf[:size], off) // which also tells the end of the file from a short read
		return buf[:n], err
	}
	return nil, err
}
