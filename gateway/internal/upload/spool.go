package upload

import (
	"errors"
	"os"
	"path/filepath"
	"sync"

	"github.com/decstore/decstore/internal/freespace"
)

// spoolLimit lets puts run at about 250 MB/s while a transaction takes 2 s.
const spoolLimit = 1536 << 20

// spoolSpare is the free space that the spool leaves to whatever else is on its file system.
const spoolSpare = 2 << 30

const spoolPattern = "spool-*"

var errSpoolFull = errors.New("the spool is full")

// spool keeps coded segments, which are ciphertext, in one temporary file. The file exists
// only while it holds some, and has no name where the system allows that.
type spool struct {
	limit, spare int64

	mu     sync.Mutex
	folder string
	file   *os.File
	end    int64
	used   int
	free   map[int][]int64 // offsets, by the room that they have
}

// slot is a segment's place in a spool.
type slot struct {
	file       *os.File
	offset     int64
	room, size int
}

// put copies a buffer to the spool.
func (s *spool) put(buffer []byte) (*slot, error) {
	// Pooled buffers come in few capacities, so slots of that size are soon used again.
	at, err := s.reserve(cap(buffer))
	if err != nil {
		return nil, err
	}
	at.size = len(buffer)
	if _, err := at.file.WriteAt(buffer, at.offset); err != nil {
		s.drop(at)
		return nil, err
	}
	return at, nil
}

func (s *spool) reserve(room int) (at *slot, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	free := s.free[room]
	if len(free) == 0 && !s.mayGrow(room) {
		return nil, errSpoolFull
	}
	if s.file == nil {
		if s.file, err = createSpoolFile(s.folder); err != nil {
			return nil, err
		}
		s.free = map[int][]int64{}
	}
	at = &slot{file: s.file, offset: s.end, room: room}
	if last := len(free) - 1; last >= 0 {
		at.offset = free[last]
		s.free[room] = free[:last]
	} else {
		s.end += int64(room)
	}
	s.used++
	return at, nil
}

func (s *spool) mayGrow(by int) bool {
	if s.folder == "" || s.end+int64(by) > s.limit || os.MkdirAll(s.folder, 0o700) != nil {
		return false
	}
	free, total := freespace.Of(s.folder)
	return total == 0 || free-int64(by) >= s.spare
}

// drop gives a slot back.
func (s *spool) drop(at *slot) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free[at.room] = append(s.free[at.room], at.offset)
	s.used--
	if s.used > 0 {
		return
	}
	// Freeing a large file takes the system a while, and no put should wait for that.
	go func() {
		_ = at.file.Close()
		_ = os.Remove(at.file.Name())
	}()
	s.file = nil
	s.free = nil
	s.end = 0
}

// createSpoolFile also removes the new file's name. Windows keeps the name of a file that
// is open, so there it removes only what killed processes have left.
func createSpoolFile(folder string) (*os.File, error) {
	file, err := os.CreateTemp(folder, spoolPattern)
	if err != nil {
		return nil, err
	}
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if isSpool, _ := filepath.Match(spoolPattern, entry.Name()); isSpool {
			_ = os.Remove(filepath.Join(folder, entry.Name()))
		}
	}
	return file, nil
}
