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

// Only Linux transfers large shards directly.
func openDirect(*os.File) *os.File { return nil }

func (o osFile) write(parts [][]byte, off int64) error { return writeParts(o.f, parts, off) }

func (o osFile) read(p []byte, off int64) (int, error) { return o.f.ReadAt(p, off) }

func (o osFile) view(buf []byte, size int, off int64) ([]byte, error) {
	n, err := o.read(buf[:size], off)
	return buf[:n], err
}
