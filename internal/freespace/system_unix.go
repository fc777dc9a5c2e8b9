//go:build linux || darwin || freebsd

package freespace

import "golang.org/x/sys/unix"

func ask(folder string) (free, total int64) {
	var info unix.Statfs_t
	if unix.Statfs(folder, &info) != nil {
		return 0, 0
	}
	block := int64(info.Bsize) //nolint:unconvert // its type differs between systems
	return int64(info.Bavail) * block, int64(info.Blocks) * block
}
