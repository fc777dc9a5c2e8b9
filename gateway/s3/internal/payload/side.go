package payload

import (
	"hash"
	"sync"
)

const sideBlock = 128 << 10

// sideHash hashes one block while its caller reads the next. MD5 is slower than all else
// that a put does, so it must not take turns with it.
type sideHash struct {
	hash    hash.Hash
	filling []byte
	spare   []byte
	busy    sync.WaitGroup
}

func (s *sideHash) write(p []byte) {
	for len(p) > 0 {
		n := min(len(p), sideBlock-len(s.filling))
		s.filling = append(s.filling, p[:n]...)
		p = p[n:]
		if len(s.filling) == sideBlock {
			s.handOver()
		}
	}
}

func (s *sideHash) handOver() {
	s.busy.Wait()
	full := s.filling
	s.filling = s.spare[:0]
	s.spare = full
	s.busy.Go(func() { s.hash.Write(full) })
}

// sum ends the hash.
func (s *sideHash) sum() []byte {
	s.busy.Wait()
	s.hash.Write(s.filling)
	return s.hash.Sum(nil)
}
