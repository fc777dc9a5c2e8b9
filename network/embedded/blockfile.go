package embedded

import (
	"encoding/binary"
	"errors"
	"fmt"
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
	// errMaybeWritten marks a failed append whose block may be found after a restart.
	errMaybeWritten = errors.New("the block may have reached the disk")
	errDisplaced    = errors.New("its block file is no longer there; is the disk mounted?")
)

type blockFile struct {
	*os.File
	opened fs.FileInfo
	torn   bool // a failed append may have left bytes behind
}

// openBlockFile creates the file if it is missing, unless blocks were committed to it.
func openBlockFile(path string, committed uint64) (*blockFile, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		if committed > 0 {
			return nil, fault.New(fault.Damaged, "%s is missing, though %d blocks were committed to it", path, committed)
		}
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
	opened, err := f.Stat()
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return &blockFile{File: f, opened: opened}, nil
}

// checkInPlace fails if the path no longer leads to the open file. What is written
// to it then would not be there at the next start.
func (f *blockFile) checkInPlace() error {
	now, err := os.Stat(f.Name())
	if err != nil || !os.SameFile(now, f.opened) {
		return errDisplaced
	}
	return nil
}

// append makes a record durable at end, which must be the end of the last one.
// The first frameSize bytes of record are for it to fill. After any error but
// errMaybeWritten, the record will never be read.
func (f *blockFile) append(end int64, record []byte) error {
	if err := f.checkInPlace(); err != nil {
		return err
	}
	if f.torn {
		if err := f.cut(end); err != nil {
			return err
		}
	}
	block := record[frameSize:]
	binary.BigEndian.PutUint32(record, uint32(len(block)))
	binary.BigEndian.PutUint32(record[4:], crc32.Checksum(block, castagnoli))
	_, err := f.WriteAt(record, end)
	whole := err == nil
	if whole {
		err = f.Sync()
	}
	f.torn = err != nil && f.cut(end) != nil
	if f.torn && whole {
		return fmt.Errorf("%w: %w", errMaybeWritten, err)
	}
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
	failsChecksum := err == nil && !startsWithRecord(record)
	if errors.Is(err, io.EOF) || failsChecksum {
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
