package embedded

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash"

	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/queryresult"
	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/rwset/kvrwset"
)

// prefetch is how many results a peer hands the chaincode at once. It reads one
// more, to know whether any remain. Whatever it has read can conflict, even if
// the chaincode never looks at it.
const prefetch = 100

// scanner is the iterator of a range query, and the record of what it read.
type scanner struct {
	stub       *stub
	start, end string
	limit      int // on the results fetched in all

	buffer    []located
	fetched   int
	last      string // the last key fetched
	exhausted bool   // the range has no more keys
	seen      rangeHash
}

// rest returns the least key that has not been fetched.
func (it *scanner) rest() string {
	if it.fetched == 0 {
		return it.start
	}
	return it.last + "\x00"
}

// fetch reads up to n more results.
func (it *scanner) fetch(n int) {
	n = min(n, it.limit-it.fetched)
	if n == 0 || it.exhausted {
		return
	}
	for key, p := range it.stub.state.scan(it.rest(), it.end) {
		it.buffer = append(it.buffer, located{key, p})
		it.fetched++
		it.last = key
		if it.stub.endorsing {
			it.seen.add(key, p)
		}
		n--
		if n == 0 {
			return
		}
	}
	it.exhausted = true
}

// bookmark returns the first key after those fetched, or "".
func (it *scanner) bookmark() string {
	for key := range it.stub.state.scan(it.rest(), it.end) {
		return key
	}
	return ""
}

func (it *scanner) HasNext() bool { return len(it.buffer) > 0 }
func (it *scanner) Close() error  { return nil }

func (it *scanner) Next() (*queryresult.KV, error) {
	if len(it.buffer) == 0 {
		return nil, errors.New("no such key")
	}
	next := it.buffer[0]
	it.buffer = it.buffer[1:]
	if len(it.buffer) == 1 {
		it.fetch(prefetch)
	}
	value, err := it.stub.state.value(next.place)
	if err != nil {
		return nil, err
	}
	return &queryresult.KV{Namespace: it.stub.call.chaincode, Key: next.key, Value: value}, nil
}

// record describes what was read. An unfinished scan ends with its last key, inclusive.
func (it *scanner) record() *kvrwset.RangeQueryInfo {
	end := it.last
	if it.exhausted {
		end = it.end
	}
	return &kvrwset.RangeQueryInfo{
		StartKey: it.start, EndKey: end, ItrExhausted: it.exhausted,
		ReadsInfo: &kvrwset.RangeQueryInfo_ReadsMerkleHashes{
			ReadsMerkleHashes: &kvrwset.QueryReadsMerkleSummary{MaxLevel: 1, MaxLevelHashes: [][]byte{it.seen.sum()}},
		},
	}
}

// unchanged reports whether a recorded scan would find the same versions of the same keys now.
func (s *snapshot) unchanged(scanned *kvrwset.RangeQueryInfo) bool {
	end := scanned.GetEndKey()
	if !scanned.GetItrExhausted() {
		end += "\x00"
	}
	var now rangeHash
	for key, p := range s.scan(scanned.GetStartKey(), end) {
		now.add(key, p)
	}
	then := scanned.GetReadsMerkleHashes().GetMaxLevelHashes()
	return len(then) == 1 && bytes.Equal(then[0], now.sum())
}

// rangeHash sums up a sequence of keys and their versions.
type rangeHash struct {
	hash    hash.Hash
	scratch []byte
}

func (r *rangeHash) add(key string, p place) {
	if r.hash == nil {
		r.hash = sha256.New()
	}
	b := binary.AppendUvarint(r.scratch[:0], p.block)
	b = binary.AppendUvarint(b, uint64(p.tx))
	b = binary.AppendUvarint(b, uint64(len(key)))
	b = append(b, key...)
	r.scratch = b
	r.hash.Write(r.scratch)
}

func (r *rangeHash) sum() []byte {
	if r.hash == nil {
		return hashOf()
	}
	return r.hash.Sum(nil)
}
