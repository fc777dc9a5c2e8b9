//go:build !linux

package embedded

// unmapPages leaves it to the system to reclaim mapped pages.
func unmapPages(uintptr, int64) error { return nil }
