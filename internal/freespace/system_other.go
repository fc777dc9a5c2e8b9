//go:build !linux && !darwin && !freebsd && !windows

package freespace

func ask(string) (free, total int64) { return 0, 0 }
