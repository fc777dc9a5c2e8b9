//go:build !linux && !darwin && !freebsd

package volume

// deviceOf tells no mount points apart. On Windows a drive that is missing has no folder to write into.
func deviceOf(string) uint64 { return 0 }
