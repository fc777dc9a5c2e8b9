package chaincode

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/queryresult"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/types/known/timestamppb"
)

// How many keys one message between a peer and the chaincode carries.
const (
	scanBatch = 100
	keysBatch = 1000
)

// store is committed state.
type store struct {
	values map[string][]byte
	keys   []string // sorted
}

func (s *store) apply(writes map[string][]byte) {
	bulk := len(writes) > keysBatch
	for key, value := range writes {
		if s.values[key] = value; value == nil {
			delete(s.values, key)
		}
		if i, found := slices.BinarySearch(s.keys, key); !bulk && found && value == nil {
			s.keys = slices.Delete(s.keys, i, i+1)
		} else if !bulk && !found && value != nil {
			s.keys = slices.Insert(s.keys, i, key)
		}
	}
	if bulk {
		s.keys = slices.Sorted(maps.Keys(s.values))
	}
}

func (s *store) between(from, to string) []string {
	i, _ := slices.BinarySearch(s.keys, from)
	j, _ := slices.BinarySearch(s.keys, to)
	return s.keys[i:max(i, j)]
}

func (s *store) under(prefix string) []string { return s.between(prefix, prefix+"\xff") }

// stub simulates one transaction as a peer does: reads never see its writes, and it
// cannot both paginate and write. The methods that it lacks panic.
type stub struct {
	shim.ChaincodeStubInterface
	*store
	id      string
	creator []byte
	args    [][]byte

	writes    map[string][]byte // nil deletes
	event     string
	paginated bool
	ranges    [][2]string
	reads     []string

	read, scanned, trips int
}

var errPaginateAndWrite = errors.New("a transaction cannot both paginate and write")

// checkKeys panics where the real shim would end the process.
func checkKeys(keys ...string) {
	for _, key := range keys {
		if key == "" || !utf8.ValidString(key) || strings.HasPrefix(key, "\x00") {
			panic(fmt.Sprintf("a peer does not take the key %.100q", key))
		}
	}
}

// invalidatedBy returns a key that the transaction read or scanned and the writes change, or "".
func (s *stub) invalidatedBy(writes map[string][]byte) string {
	for key := range writes {
		scanned := slices.ContainsFunc(s.ranges, func(r [2]string) bool { return r[0] <= key && key < r[1] })
		if scanned || slices.Contains(s.reads, key) {
			return key
		}
	}
	return ""
}

func (s *stub) GetTxID() string             { return s.id }
func (s *stub) GetCreator() ([]byte, error) { return s.creator, nil }
func (s *stub) StartWriteBatch()            {}

func (s *stub) GetTxTimestamp() (*timestamppb.Timestamp, error) {
	return timestamppb.New(time.Unix(1_800_000_000, 0)), nil
}

func (s *stub) GetFunctionAndParameters() (function string, parameters []string) {
	for _, arg := range s.args[1:] {
		parameters = append(parameters, string(arg))
	}
	return string(s.args[0]), parameters
}

func (s *stub) SetEvent(name string, payload []byte) error {
	s.event = name + " " + string(payload)
	return nil
}

func (s *stub) GetState(key string) ([]byte, error) {
	values, err := s.GetMultipleStates(key)
	return values[0], err
}

func (s *stub) GetMultipleStates(keys ...string) ([][]byte, error) {
	checkKeys(keys...)
	s.read += len(keys)
	s.reads = append(s.reads, keys...)
	s.trips += (len(keys) + keysBatch - 1) / keysBatch
	values := make([][]byte, len(keys))
	for i, key := range keys {
		values[i] = s.values[key]
	}
	return values, nil
}

func (s *stub) DelState(key string) error { return s.PutState(key, nil) }

func (s *stub) PutState(key string, value []byte) error {
	if checkKeys(key); s.paginated {
		return errPaginateAndWrite
	}
	if len(s.writes)%keysBatch == 0 {
		s.trips++
	}
	s.writes[key] = value
	return nil
}

func (s *stub) GetStateByRange(from, to string) (shim.StateQueryIteratorInterface, error) {
	return s.open(from, to, len(s.keys)), nil
}

// GetStateByRangeWithPagination follows a bookmark wherever it leads, as a peer does.
func (s *stub) GetStateByRangeWithPagination(from, to string, size int32, bookmark string) (shim.StateQueryIteratorInterface, *peer.QueryResponseMetadata, error) {
	if s.paginated = true; len(s.writes) > 0 {
		return nil, nil, errPaginateAndWrite
	}
	if bookmark != "" {
		from = bookmark
	}
	return s.open(from, to, int(size)), nil, nil
}

func (s *stub) open(from, to string, limit int) *rows {
	checkKeys(from, to)
	s.ranges = append(s.ranges, [2]string{from, to})
	keys := s.between(from, to)
	r := &rows{stub: s, left: keys[:min(limit, len(keys))]}
	r.fetch()
	return r
}

// rows counts the keys that a peer would fetch, not only those that are used.
type rows struct {
	stub    *stub
	left    []string
	fetched int
}

func (r *rows) fetch() {
	r.fetched = min(scanBatch, len(r.left))
	r.stub.scanned += r.fetched
	r.stub.trips++
}

func (r *rows) HasNext() bool { return len(r.left) > 0 }

func (r *rows) Next() (*queryresult.KV, error) {
	if r.fetched == 0 {
		r.fetch()
	}
	key := r.left[0]
	r.left, r.fetched = r.left[1:], r.fetched-1
	return &queryresult.KV{Key: key, Value: r.stub.values[key]}, nil
}

func (r *rows) Close() error {
	r.stub.trips++
	return nil
}
