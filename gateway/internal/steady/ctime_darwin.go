package steady

import (
	"io/fs"
	"syscall"
	"time"
)

// ChangeTime returns the time of the last change, which a writer cannot set back.
func ChangeTime(info fs.FileInfo) time.Time {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return time.Unix(stat.Ctimespec.Unix())
	}
	return time.Time{}
}
