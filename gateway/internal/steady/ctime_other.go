//go:build !linux && !darwin

package steady

import (
	"io/fs"
	"time"
)

// ChangeTime returns the modification time, since this system tells no other.
func ChangeTime(info fs.FileInfo) time.Time { return info.ModTime() }
