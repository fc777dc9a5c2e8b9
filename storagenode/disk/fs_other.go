//go:build !linux

package disk

import "os"

func writeParts(f *os.File, parts [][]byte, off int64) error {
	for _, part := range parts {
		if _, err := f.WriteAt(part, off); err != nil {
			return err
		}
		off += int64(len(part))
	}
	return nil
}

func syncData(f *os.File) error { return f.Sync() }
