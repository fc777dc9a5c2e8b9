package freespace

import "golang.org/x/sys/windows"

func ask(folder string) (free, total int64) {
	var available, size uint64
	dir, err := windows.UTF16PtrFromString(folder)
	if err != nil || windows.GetDiskFreeSpaceEx(dir, &available, &size, nil) != nil {
		return 0, 0
	}
	return int64(available), int64(size)
}
