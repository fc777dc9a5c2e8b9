package disk

import (
	"errors"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

const (
	maxParts    = 1024      // the most buffers that one pwritev takes
	minAllocate = 256 << 10 // shorter writes are not worth the extra call
)

func writeParts(f *os.File, parts [][]byte, off int64) error {
	parts = slices.Clone(parts)
	return control(f, "pwritev", func(fd int) error {
		allocate(fd, parts, off)
		for len(parts) > 0 {
			n, err := unix.Pwritev(fd, parts[:min(len(parts), maxParts)], off)
			if err != nil {
				return err
			}
			off += int64(n)
			for len(parts) > 0 && n >= len(parts[0]) {
				n, parts = n-len(parts[0]), parts[1:]
			}
			if n > 0 {
				parts[0] = parts[0][n:]
			}
		}
		return nil
	})
}

// allocate takes the blocks for a long write in one step, which ext4 does faster
// than page by page. It takes none ahead, as thousands of disks share the space.
func allocate(fd int, parts [][]byte, off int64) {
	if size := length(parts); size >= minAllocate {
		_ = unix.Fallocate(fd, unix.FALLOC_FL_KEEP_SIZE, off, size) // the write reports what matters
	}
}

func length(parts [][]byte) (size int64) {
	for _, part := range parts {
		size += int64(len(part))
	}
	return size
}

func syncData(f *os.File) error { return control(f, "fdatasync", unix.Fdatasync) }

// control runs call on f's descriptor, again if a signal interrupts it.
func control(f *os.File, name string, call func(fd int) error) error {
	conn, err := f.SyscallConn()
	if err != nil {
		return err
	}
	var callErr error = unix.EINTR
	for err == nil && errors.Is(callErr, unix.EINTR) {
		err = conn.Control(func(fd uintptr) { callErr = call(int(fd)) })
	}
	if err != nil {
		return err
	}
	return os.NewSyscallError(name, callErr)
}
