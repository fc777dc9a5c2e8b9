//go:build !linux && !darwin && !freebsd && !windows

package volume

func deviceOf(string) uint64 { return 0 }

// Space returns zeros, since this system is not asked.
func (v *Volume) Space() (free, total int64) { return 0, 0 }
