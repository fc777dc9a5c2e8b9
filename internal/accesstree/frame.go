package accesstree

import (
	"encoding/binary"
	"hash/crc32"
	"io"
)

// A frame is a record, with its length (8 bytes, big-endian) on either side so
// that a file can be read from both ends, and then a CRC-32C of those three.
const (
	frameHead = 8
	frameTail = 8 + 4
)

func checksum(data []byte) uint32 { return crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)) }

func appendFrame(b, record []byte) []byte {
	start, length := len(b), uint64(len(record))
	b = append(binary.BigEndian.AppendUint64(b, length), record...)
	b = binary.BigEndian.AppendUint64(b, length)
	return binary.BigEndian.AppendUint32(b, checksum(b[start:]))
}

// cutFrame returns the record in the first frame of data, if that is intact, and
// what follows it.
func cutFrame(data []byte) (record, rest []byte, ok bool) {
	room := len(data) - frameHead - frameTail
	if room < 0 || binary.BigEndian.Uint64(data) > uint64(room) {
		return nil, nil, false
	}
	length := int(binary.BigEndian.Uint64(data))
	end := frameHead + length + frameTail
	if binary.BigEndian.Uint32(data[end-4:]) != checksum(data[:end-4]) {
		return nil, nil, false
	}
	return data[frameHead : frameHead+length], data[end:], true
}

// endsInFrame reports whether a file of the given size ends with an intact frame.
// It reads only that frame.
func endsInFrame(f io.ReaderAt, size int64) bool {
	room := size - frameHead - frameTail
	if room < 0 {
		return false
	}
	var tail [frameTail]byte
	if _, err := f.ReadAt(tail[:], size-frameTail); err != nil {
		return false
	}
	length := binary.BigEndian.Uint64(tail[:])
	if length > uint64(room) {
		return false
	}
	frame := make([]byte, frameHead+length+frameTail)
	if _, err := f.ReadAt(frame, size-int64(len(frame))); err != nil {
		return false
	}
	_, rest, ok := cutFrame(frame)
	return ok && len(rest) == 0
}
