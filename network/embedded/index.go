package embedded

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
)

const (
	indexFormat = 1
	// flushChunk bounds the pages that one bbolt transaction holds in memory.
	flushChunk = 2048
	// maxMapped is the size above which only a flush uses the index's mapping, and gives its pages back.
	maxMapped = 64 << 20
)

// The index is one bucket, whose keys start with one of these.
const (
	statePrefix   = "s" // + key: the place of its value
	txPrefix      = "t" // + transaction id: the place of its first copy
	blockPrefix   = "b" // + block number: the place of the block
	checkpointKey = "c" // the tip that the index is complete up to
	maxKey        = bolt.MaxKeySize - len(statePrefix)
)

var bucket = []byte("index")

// place is an entry of the index: where some bytes lie in the block file, and
// which transaction put them there.
type place struct {
	block  uint64
	tx     uint32
	offset int64
	length uint32
	extra  uint32 // a value's CRC-32C, or a transaction's validation code
}

const placeSize = 28

func (p place) encode() []byte {
	b := binary.BigEndian.AppendUint64(make([]byte, 0, placeSize), p.block)
	b = binary.BigEndian.AppendUint32(b, p.tx)
	b = binary.BigEndian.AppendUint64(b, uint64(p.offset))
	b = binary.BigEndian.AppendUint32(b, p.length)
	return binary.BigEndian.AppendUint32(b, p.extra)
}

func decodePlace(b []byte) (place, bool) {
	if len(b) != placeSize {
		return place{}, false
	}
	be := binary.BigEndian
	return place{be.Uint64(b), be.Uint32(b[8:]), int64(be.Uint64(b[12:])), be.Uint32(b[20:]), be.Uint32(b[24:])}, true
}

func blockKey(number uint64) string {
	return string(binary.BigEndian.AppendUint64([]byte(blockPrefix), number))
}

// tip describes the end of the chain.
type tip struct {
	Format     int    `json:"format"`
	Height     uint64 `json:"height"`
	End        int64  `json:"end"` // of the block file
	Hash       []byte `json:"hash"`
	Previous   []byte `json:"previous"`
	LastConfig uint64 `json:"last_config"`
}

type index struct {
	*bolt.DB
	file     *os.File // bbolt's, which it closes
	pageSize int
}

// openIndex also locks the ledger against other processes.
func openIndex(path string) (index, tip, error) {
	at := tip{Format: indexFormat, End: int64(len(blockMagic))}
	var file *os.File
	open := func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
		file, err = os.OpenFile(name, flag, mode)
		return file, err
	}
	// Growing the mapping has to wait for every reader, so start with a large one.
	db, err := bolt.Open(path, 0o600, &bolt.Options{Timeout: time.Second, InitialMmapSize: 1 << 30, FreelistType: bolt.FreelistMapType, OpenFile: open})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return index{}, at, fault.New(fault.Conflict, "another process is using the ledger: %s is locked", path)
	}
	_, systemRefused := errors.AsType[syscall.Errno](err)
	if systemRefused {
		return index{}, at, cannotWrite(path, err)
	}
	if err != nil {
		return index{}, at, fault.New(fault.Damaged, "%s: %w (if it is damaged, remove it: it is rebuilt from the blocks)", path, err)
	}
	db.AllocSize = 1 << 20
	err = db.Update(func(tx *bolt.Tx) error {
		b, err := tx.CreateBucketIfNotExists(bucket)
		if err != nil {
			return err
		}
		if saved := b.Get([]byte(checkpointKey)); saved != nil {
			return durable.DecodeJSON(saved, indexFormat, &at)
		}
		return nil
	})
	if err != nil {
		return index{}, at, errors.Join(fault.New(fault.KindOf(err), "%s: %w", path, err), db.Close())
	}
	return index{DB: db, file: file, pageSize: db.Info().PageSize}, at, nil
}

// cursor returns a cursor that is valid for as long as a read transaction is.
func (x index) cursor(tx *bolt.Tx) cursor {
	b := tx.Bucket(bucket)
	isInline := b.Root() == 0 // A nearly empty bucket has no page of its own.
	if tx.Size() <= maxMapped || isInline {
		return b.Cursor()
	}
	return x.pageCursor(b)
}

func (x index) pageCursor(b *bolt.Bucket) *pageCursor {
	return &pageCursor{file: x.file, pageSize: x.pageSize, root: uint64(b.Root())}
}

// flush writes the changes that lead up to a tip, and the tip last. A crash in
// between is harmless: replaying from the old tip makes the same changes again.
func (x index) flush(changes *overlay, at tip) error {
	checkpoint, err := json.Marshal(at)
	if err != nil {
		return err
	}
	for chunk := range slices.Chunk(append(changes.appendTo(nil), &change{key: checkpointKey, value: checkpoint}), flushChunk) {
		if err := x.Update(func(tx *bolt.Tx) error { return write(tx.Bucket(bucket), chunk) }); err != nil {
			return err
		}
		_ = x.trim() // If it fails, the pages only stay resident.
	}
	return nil
}

func write(b *bolt.Bucket, changes []*change) (err error) {
	for _, c := range changes {
		if c.value == nil {
			err = b.Delete([]byte(c.key))
		} else {
			err = b.Put([]byte(c.key), c.value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// trim keeps a large index from counting as this process's memory. Its pages
// stay in the system's cache.
func (x index) trim() error {
	return x.View(func(tx *bolt.Tx) error {
		if tx.Size() <= maxMapped {
			return nil
		}
		return unmapPages(x.Info().Data, tx.Size())
	})
}
