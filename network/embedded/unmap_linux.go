package embedded

import "golang.org/x/sys/unix"

// unmapPages drops the resident pages of a read-only file mapping, which stays valid.
func unmapPages(address uintptr, length int64) error {
	if _, _, errno := unix.Syscall(unix.SYS_MADVISE, address, uintptr(length), unix.MADV_DONTNEED); errno != 0 {
		return errno
	}
	return nil
}
