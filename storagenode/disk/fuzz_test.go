package disk

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"testing"
)

var fuzzName = fileName{1, salt{1, 2, 3, 4, 5}}

// seedFiles returns a data file with a dropped record between two live ones, and
// its index.
func seedFiles() (data, index []byte) {
	var c contents
	for n, st := range []state{live, dropped, live} {
		s := sized(n, 1, 40)
		r := record{s.ID, s.Root, s.Generation, uint32(s.Size), uint32(len(data))}
		data = append(append(data, fuzzName.salt.header(r, st)...), s.Data...)
		if st == live {
			c.records = append(c.records, r)
		}
	}
	c.size = int64(len(data))
	return data, encodeIndex(fuzzName.salt, c)
}

// useFiles checks that a disk opens on any files, reads all that it lists, and
// keeps what it is given next.
func useFiles(t *testing.T, data, index []byte) {
	fs := newMemFS()
	fs.entries[fuzzName.data()] = &inode{cached: bytes.Clone(data)}
	fs.entries[fuzzName.index()] = &inode{cached: bytes.Clone(index)}
	d := openMem(t, fs)
	var shards []Shard
	added := version(1000, 1)
	must(t, d.Restore([]Shard{added}))
	for _, info := range d.List() {
		s, _ := fetch(d, info.ID)
		shards = append(shards, s)
	}
	must(t, d.Mend())
	must(t, d.Compact(true))
	wantClean(t, d)
	wantExactly(t, openMem(t, fs), shards...)
}

func FuzzDataFile(f *testing.F) {
	data, _ := seedFiles()
	f.Add(data)
	f.Add(data[:len(data)-1])
	f.Add(bytes.Repeat(fuzzName.salt.marker(), 100))
	f.Fuzz(func(t *testing.T, data []byte) { useFiles(t, data, nil) })
}

func FuzzIndexFile(f *testing.F) {
	data, index := seedFiles()
	f.Add(index[:len(index)-crc32.Size])
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, body []byte) {
		useFiles(t, data, body)
		useFiles(t, data, binary.LittleEndian.AppendUint32(bytes.Clone(body), crc32.Checksum(body, castagnoli)))
	})
}

func FuzzNames(f *testing.F) {
	f.Add(fuzzName.data())
	f.Add(markerName(7))
	f.Fuzz(func(t *testing.T, entry string) {
		fs := newMemFS()
		fs.entries[entry] = &inode{}
		if _, err := open(fs, 0, 0); (err == nil) != (checkVersion(entry) == nil) {
			t.Errorf("opening with %q: %v", entry, err)
		}
	})
}
