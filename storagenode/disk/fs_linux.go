package disk

import (
	"errors"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// maxParts is the most buffers that one pwritev takes.
const maxParts = 1024

func writeParts(f *os.File, parts [][]byte, off int64) error {
	parts = slices.Clone(parts)
	return control(f, "pwritev", func(fd int) error {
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
