//go:build linux || darwin || freebsd

package volume

import "golang.org/x/sys/unix"

// deviceOf returns zero for a path that cannot be looked at.
func deviceOf(path string) uint64 {
	var info unix.Stat_t
	if unix.Stat(path, &info) != nil {
		return 0
	}
	return uint64(info.Dev) //nolint:unconvert // its type differs between systems
}
