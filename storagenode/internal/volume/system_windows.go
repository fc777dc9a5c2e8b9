package volume

import "golang.org/x/sys/windows"

// deviceOf tells no mount points apart. A drive that is missing has no folder to write into.
func deviceOf(string) uint64 { return 0 }

// Space returns the bytes that are free for this process on the folder's file system, and
// its size. Both are zero if the system does not say.
func (v *Volume) Space() (free, total int64) {
	var available, size uint64
	dir, err := windows.UTF16PtrFromString(v.dir)
	if err != nil || windows.GetDiskFreeSpaceEx(dir, &available, &size, nil) != nil {
		return 0, 0
	}
	return int64(available), int64(size)
}
