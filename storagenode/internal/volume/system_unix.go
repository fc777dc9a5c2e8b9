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

// Space returns the bytes that are free for this process on the folder's file system, and
// its size. Both are zero if the system does not say.
func (v *Volume) Space() (free, total int64) {
	var info unix.Statfs_t
	if !v.Present() || unix.Statfs(v.dir, &info) != nil {
		return 0, 0
	}
	block := int64(info.Bsize) //nolint:unconvert // its type differs between systems
	return int64(info.Bavail) * block, int64(info.Blocks) * block
}
