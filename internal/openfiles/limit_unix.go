//go:build unix

package openfiles

import "syscall"

func limit() int {
	var l syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &l); err != nil {
		return plenty
	}
	return int(min(l.Cur, plenty))
}
