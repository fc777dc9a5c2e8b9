package embedded

import (
	"hash/crc32"
	"iter"

	bolt "go.etcd.io/bbolt"

	"github.com/decstore/decstore/internal/fault"
)

// snapshot reads the ledger as of one block. A goroutine holds at most one at
// a time, and releases it.
type snapshot struct {
	*head
	blocks *blockFile
	tx     *bolt.Tx
	index  index
	// idle is a cursor that nothing is using. It may still hold the pages that the next seek needs.
	idle cursor
}

func (s *store) snapshot() (*snapshot, error) {
	for {
		h := s.head.Load()
		tx, err := s.index.Begin(false)
		if err != nil {
			return nil, err
		}
		snap := &snapshot{head: h, blocks: s.blocks, tx: tx, index: s.index}
		// The index never gets ahead of the published head, but may of an older one.
		if s.head.Load() == h {
			return snap, nil
		}
		snap.release()
	}
}

func (s *snapshot) release() {
	_ = s.tx.Rollback() // fails only if it is called twice
}

func (s *snapshot) takeCursor() cursor {
	c := s.idle
	s.idle = nil
	if c == nil {
		return s.index.cursor(s.tx)
	}
	return c
}

func (s *snapshot) find(key string) (place, bool) {
	for _, o := range [...]*overlay{s.active, s.frozen} {
		if c := o.seek(key); c != nil && c.key == key {
			return decodePlace(c.value)
		}
	}
	s.idle = s.takeCursor()
	found, value := s.idle.Seek([]byte(key))
	if string(found) != key {
		return place{}, false
	}
	return decodePlace(value)
}

// scan yields the state's keys from start up to but excluding end, in order. An
// empty end means no bound.
func (s *snapshot) scan(start, end string) iter.Seq2[string, place] {
	stop := statePrefix + end
	if end == "" {
		stop = string(rune(statePrefix[0] + 1))
	}
	return func(yield func(string, place) bool) {
		from := statePrefix + start
		layers := [...]*overlay{s.frozen, s.active}
		next := [...]*change{s.frozen.seek(from), s.active.seek(from)}
		cursor := s.takeCursor()
		defer func() { s.idle = cursor }()
		k, v := cursor.Seek([]byte(from))
		for {
			key, value := stop, []byte(nil)
			if k != nil && string(k) < key {
				key, value = string(k), v
			}
			for _, c := range next { // on a tie the newer layer wins
				if c != nil && c.key <= key {
					key, value = c.key, c.value
				}
			}
			if key == stop {
				return
			}
			if p, ok := decodePlace(value); ok && !yield(key[len(statePrefix):], p) {
				return
			}
			if string(k) == key {
				k, v = cursor.Next()
			}
			for i, c := range next {
				if c != nil && c.key == key {
					next[i] = layers[i].seek(key + "\x00")
				}
			}
		}
	}
}

func (s *snapshot) value(p place) ([]byte, error) {
	data, err := s.blocks.read(p.offset, int64(p.length))
	if err == nil && crc32.Checksum(data, castagnoli) != p.extra {
		return nil, fault.New(fault.Damaged, "a value in block %d of the ledger is damaged", p.block)
	}
	return data, err
}

// block returns a block as it is on disk. Judging it is an auditor's job.
func (s *snapshot) block(number uint64) ([]byte, error) {
	p, ok := s.find(blockKey(number))
	if !ok {
		return nil, fault.New(fault.NotFound, "no such block number [%d] in index", number)
	}
	return s.blocks.read(p.offset, int64(p.length))
}

func (s *snapshot) transaction(id string) (place, error) {
	p, ok := s.find(txPrefix + id)
	if !ok {
		return p, fault.New(fault.NotFound, "no such transaction ID [%s] in index", id)
	}
	return p, nil
}
