package memledger

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/queryresult"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/decstore/decstore/internal/fault"
)

// How many keys one message between a peer and the chaincode carries.
const (
	scanBatch = 100
	keysBatch = 1000
)

// Proposal is a call of a chaincode function.
type Proposal struct {
	ID string
	// Creator is a serialised MSP identity.
	Creator  []byte
	Function string
	Args     [][]byte
	Time     time.Time // as the caller states it
}

// Tx is all that an endorsement covers, and what it cost.
type Tx struct {
	Proposal
	Payload []byte
	Err     error
	// Writes holds nil for a key that is deleted.
	Writes map[string][]byte
	// Event is the payload of the event, if there is one.
	Event  []byte
	Ranges [][2]string
	// Read and Scanned count keys, and Trips the messages to the peer.
	Read, Scanned, Trips int

	reads []read
	scans []*scan
}

// read is a key with the version that a transaction saw. An absent key has version 0.
type read struct {
	key     string
	version uint64
}

// Simulate runs a call and commits nothing.
func (s *State) Simulate(cc shim.Chaincode, p Proposal) *Tx {
	tx := &Tx{Proposal: p, Writes: map[string][]byte{}}
	response := cc.Invoke(&stub{state: s, tx: tx})
	tx.Payload = response.GetPayload()
	if response.GetStatus() == shim.OK {
		return tx
	}
	tx.Err = fault.Decode(response.GetMessage())
	if tx.Err == nil {
		tx.Err = fault.New(fault.Internal, "%s", response.GetMessage())
	}
	return tx
}

// InvalidatedBy returns one of the written keys that the transaction read or that lies in
// a range that it opened, or "".
func (tx *Tx) InvalidatedBy(writes map[string][]byte) string {
	for key := range writes {
		scanned := slices.ContainsFunc(tx.Ranges, func(r [2]string) bool { return r[0] <= key && key < r[1] })
		if scanned || slices.ContainsFunc(tx.reads, func(r read) bool { return r.key == key }) {
			return key
		}
	}
	return ""
}

// stub simulates one transaction as a peer does: reads never see its writes, and it
// cannot both paginate and write. The methods that it lacks panic.
type stub struct {
	shim.ChaincodeStubInterface
	state     *State
	tx        *Tx
	paginated bool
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

func (s *stub) GetTxID() string             { return s.tx.ID }
func (s *stub) GetCreator() ([]byte, error) { return s.tx.Creator, nil }
func (s *stub) StartWriteBatch()            {}

func (s *stub) GetTxTimestamp() (*timestamppb.Timestamp, error) {
	return timestamppb.New(s.tx.Time), nil
}

func (s *stub) GetFunctionAndParameters() (function string, parameters []string) {
	for _, arg := range s.tx.Args {
		parameters = append(parameters, string(arg))
	}
	return s.tx.Function, parameters
}

func (s *stub) SetEvent(_ string, payload []byte) error {
	s.tx.Event = payload
	return nil
}

func (s *stub) GetState(key string) ([]byte, error) {
	values, err := s.GetMultipleStates(key)
	return values[0], err
}

func (s *stub) GetMultipleStates(keys ...string) ([][]byte, error) {
	checkKeys(keys...)
	s.tx.Read += len(keys)
	s.tx.Trips += (len(keys) + keysBatch - 1) / keysBatch
	values := make([][]byte, len(keys))
	for i, key := range keys {
		values[i] = s.state.Values[key]
		s.tx.reads = append(s.tx.reads, read{key, s.state.versions[key]})
	}
	return values, nil
}

func (s *stub) DelState(key string) error { return s.PutState(key, nil) }

func (s *stub) PutState(key string, value []byte) error {
	checkKeys(key)
	if s.paginated {
		return errPaginateAndWrite
	}
	if len(s.tx.Writes)%keysBatch == 0 {
		s.tx.Trips++
	}
	s.tx.Writes[key] = value
	return nil
}

func (s *stub) GetStateByRange(from, to string) (shim.StateQueryIteratorInterface, error) {
	return s.open(from, to, len(s.state.Keys)), nil
}

// GetStateByRangeWithPagination follows a bookmark wherever it leads, as a peer does.
func (s *stub) GetStateByRangeWithPagination(from, to string, size int32, bookmark string) (shim.StateQueryIteratorInterface, *peer.QueryResponseMetadata, error) {
	s.paginated = true
	if len(s.tx.Writes) > 0 {
		return nil, nil, errPaginateAndWrite
	}
	if bookmark != "" {
		from = bookmark
	}
	return s.open(from, to, int(size)), nil, nil
}

func (s *stub) open(from, to string, limit int) *scan {
	checkKeys(from, to)
	keys := s.state.between(from, to)
	rows := &scan{stub: s, from: from, to: to, inRange: len(keys), keys: keys[:min(limit, len(keys))]}
	s.tx.Ranges = append(s.tx.Ranges, [2]string{from, to})
	s.tx.scans = append(s.tx.scans, rows)
	rows.fetch()
	return rows
}

// scan reads the keys that a peer would fetch, not only those that are used.
type scan struct {
	stub     *stub
	from, to string
	inRange  int
	keys     []string
	seen     []read
	used     int
}

func (s *scan) exhausted() bool { return len(s.seen) == s.inRange }

func (s *scan) fetch() {
	batch := s.keys[len(s.seen):min(len(s.seen)+scanBatch, len(s.keys))]
	for _, key := range batch {
		s.seen = append(s.seen, read{key, s.stub.state.versions[key]})
	}
	s.stub.tx.Scanned += len(batch)
	s.stub.tx.Trips++
}

func (s *scan) HasNext() bool { return s.used < len(s.keys) }

func (s *scan) Next() (*queryresult.KV, error) {
	if s.used == len(s.seen) {
		s.fetch()
	}
	key := s.keys[s.used]
	s.used++
	return &queryresult.KV{Namespace: s.stub.state.Route.namespace(), Key: key, Value: s.stub.state.Values[key]}, nil
}

func (s *scan) Close() error {
	s.stub.tx.Trips++
	return nil
}
