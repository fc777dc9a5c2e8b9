package embedded

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"os"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
)

// The block file is its magic line, then one record for each block: the length
// and the CRC-32C of the block, as big-endian uint32s, and the block in
// Fabric's protobuf form.
const (
	blockMagic  = "decstore blocks 1\n"
	frameSize   = 8
	maxBlockLen = preferredBlock + 2*maxTransaction
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	errTorn    = errors.New("it is cut short or fails its checksum")
)

type blockFile struct {
	*os.File
	torn bool // a failed append may have left bytes behind
}

func openBlockFile(path string) (*blockFile, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		if err := durable.WriteFile(path, []byte(blockMagic)); err != nil {
			return nil, err
		}
	}
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	magic := make([]byte, len(blockMagic))
	if _, err := f.ReadAt(magic, 0); err != nil || string(magic) != blockMagic {
		return nil, errors.Join(fault.New(fault.Damaged, "%s is not a block file that this release can read", path), f.Close())
	}
	return &blockFile{File: f}, nil
}

// append makes a record durable at end, which must be the end of the last one.
// The first frameSize bytes of record are for it to fill.
func (f *blockFile) append(end int64, record []byte) error {
	if f.torn {
		if err := f.cut(end); err != nil {
			return err
		}
	}
	block := record[frameSize:]
	binary.BigEndian.PutUint32(record, uint32(len(block)))
	binary.BigEndian.PutUint32(record[4:], crc32.Checksum(block, castagnoli))
	_, err := f.WriteAt(record, end)
	if err == nil {
		err = f.Sync()
	}
	f.torn = err != nil
	return err
}

// cut drops whatever follows end, and makes the rest durable.
func (f *blockFile) cut(end int64) error {
	if err := f.Truncate(end); err != nil {
		return err
	}
	return f.Sync()
}

// record returns the block in the record at offset, or errTorn if that is
// incomplete or fails its checksum.
func (f *blockFile) record(offset int64) ([]byte, error) {
	record, err := f.read(offset, frameSize)
	if err == nil {
		record, err = f.read(offset, frameSize+min(int64(binary.BigEndian.Uint32(record)), maxBlockLen))
	}
	if errors.Is(err, io.EOF) || err == nil && !startsWithRecord(record) {
		return nil, errTorn
	}
	if err != nil {
		return nil, err
	}
	return record[frameSize:], nil
}

func startsWithRecord(data []byte) bool {
	const headerTag = 0x0a // starts every block
	if len(data) <= frameSize || data[frameSize] != headerTag {
		return false
	}
	length, block := int64(binary.BigEndian.Uint32(data)), data[frameSize:]
	return length > 0 && length <= int64(len(block)) && crc32.Checksum(block[:length], castagnoli) == binary.BigEndian.Uint32(data[4:])
}

func (f *blockFile) read(offset, length int64) ([]byte, error) {
	data := make([]byte, length)
	_, err := f.ReadAt(data, offset)
	return data, err
}

// isLast reports whether the unsound record at offset is the last in a file of
// this size. Each record is synced before the next is written, so only the last
// can be torn by a crash; any other was committed, and damaged later.
func (f *blockFile) isLast(offset, size int64) bool {
	if size-offset > frameSize+maxBlockLen {
		return false
	}
	tail, err := f.read(offset, size-offset)
	for i := range tail {
		if startsWithRecord(tail[i:]) {
			return false
		}
	}
	return err == nil
}
