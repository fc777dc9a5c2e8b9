package embedded

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/rwset/kvrwset"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/types/known/timestamppb"
)

var (
	errWriteAfterPage = errors.New("a transaction that has made a paginated query may not write")
	errPageAfterWrite = errors.New("paginated queries are supported only in a read-only transaction")
)

// stub runs one call of the chaincode against a snapshot, and records what it
// read and would write. Reads never see those writes.
type stub struct {
	unsupported
	call      *proposal
	state     *snapshot
	endorsing bool // a query's reads need no record

	reads     map[string]*kvrwset.Version
	scans     []*scanner
	writes    map[string][]byte
	event     *peer.ChaincodeEvent
	paginated bool
	batching  bool // a peer would not hear of writes until the batch ends
	written   bool // a peer would have heard of a write
}

var _ shim.ChaincodeStubInterface = (*stub)(nil)

// requireUTF8 fails as Fabric's shim does, where the panic ends the process.
func requireUTF8(texts ...string) {
	for _, text := range texts {
		if !utf8.ValidString(text) {
			panic(fmt.Sprintf("the key %q is not valid UTF-8", text))
		}
	}
}

func (s *stub) GetState(key string) ([]byte, error) {
	requireUTF8(key)
	p, exists := s.state.find(statePrefix + key)
	if s.endorsing {
		s.reads[key] = versionOf(p, exists)
	}
	if !exists {
		return nil, nil
	}
	return s.state.value(p)
}

func (s *stub) GetMultipleStates(keys ...string) (values [][]byte, err error) {
	values = make([][]byte, len(keys))
	for i, key := range keys {
		if values[i], err = s.GetState(key); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func (s *stub) PutState(key string, value []byte) error {
	if key == "" {
		return errors.New("key must not be an empty string")
	}
	return s.write(key, bytes.Clone(value))
}

func (s *stub) DelState(key string) error { return s.write(key, nil) }

func (s *stub) write(key string, value []byte) error {
	requireUTF8(key)
	if len(key) > maxKey {
		return fmt.Errorf("the embedded ledger takes keys of up to %d bytes, not %d", maxKey, len(key))
	}
	if !s.batching {
		if s.paginated {
			return errWriteAfterPage
		}
		s.written = true
	}
	s.writes[key] = value
	return nil
}

func (s *stub) StartWriteBatch() { s.batching = true }

func (s *stub) FinishWriteBatch() error {
	s.batching, s.written = false, len(s.writes) > 0
	if s.written && s.paginated {
		return errWriteAfterPage
	}
	return nil
}

func (s *stub) GetStateByRange(start, end string) (shim.StateQueryIteratorInterface, error) {
	it, err := s.scan(start, end)
	if err != nil {
		return nil, err
	}
	s.scans = append(s.scans, it)
	it.fetch(prefetch + 1)
	return it, nil
}

func (s *stub) GetStateByRangeWithPagination(start, end string, size int32, bookmark string) (shim.StateQueryIteratorInterface, *peer.QueryResponseMetadata, error) {
	if size == 0 && bookmark == "" {
		it, err := s.GetStateByRange(start, end)
		return it, new(peer.QueryResponseMetadata), err
	}
	requireUTF8(bookmark)
	it, err := s.scan(start, end)
	if err != nil {
		return nil, nil, err
	}
	if s.written {
		return nil, nil, errPageAfterWrite
	}
	s.paginated = true
	if bookmark != "" {
		it.start = bookmark // unchecked, as on a peer
	}
	if size > 0 {
		it.limit = min(it.limit, int(size))
	}
	s.scans = append(s.scans, it)
	it.fetch(it.limit)
	return it, &peer.QueryResponseMetadata{FetchedRecordsCount: int32(it.fetched), Bookmark: it.bookmark()}, nil
}

func (s *stub) scan(start, end string) (*scanner, error) {
	requireUTF8(start, end)
	if strings.HasPrefix(start, "\x00") || strings.HasPrefix(end, "\x00") {
		return nil, errors.New("the bounds of a range may not start with a null character")
	}
	return &scanner{stub: s, start: max(start, "\x01"), end: end, limit: totalQueryLimit}, nil
}

func (s *stub) SetEvent(name string, payload []byte) error {
	if name == "" {
		return errors.New("event name can not be empty string")
	}
	s.event = &peer.ChaincodeEvent{ChaincodeId: s.call.chaincode, TxId: s.GetTxID(), EventName: name, Payload: payload}
	return nil
}

// results returns the read and write sets, sorted as a peer sorts them.
func (s *stub) results() *kvrwset.KVRWSet {
	set := new(kvrwset.KVRWSet)
	for _, key := range slices.Sorted(maps.Keys(s.reads)) {
		set.Reads = append(set.Reads, &kvrwset.KVRead{Key: key, Version: s.reads[key]})
	}
	for _, it := range s.scans {
		set.RangeQueriesInfo = append(set.RangeQueriesInfo, it.record())
	}
	for _, key := range slices.Sorted(maps.Keys(s.writes)) {
		set.Writes = append(set.Writes, &kvrwset.KVWrite{Key: key, Value: s.writes[key], IsDelete: len(s.writes[key]) == 0})
	}
	return set
}

func (s *stub) GetArgs() [][]byte             { return s.call.args }
func (s *stub) GetArgsSlice() ([]byte, error) { return bytes.Join(s.call.args, nil), nil }
func (s *stub) GetTxID() string               { return s.call.channel.GetTxId() }
func (s *stub) GetChannelID() string          { return s.call.channel.GetChannelId() }
func (s *stub) GetCreator() ([]byte, error)   { return s.call.signer.GetCreator(), nil }

func (s *stub) GetTransient() (map[string][]byte, error) {
	return s.call.payload.GetTransientMap(), nil
}

func (s *stub) GetSignedProposal() (*peer.SignedProposal, error) { return s.call.signed, nil }

func (s *stub) GetTxTimestamp() (*timestamppb.Timestamp, error) {
	return s.call.channel.GetTimestamp(), nil
}

func (s *stub) GetStringArgs() []string {
	args := make([]string, len(s.call.args))
	for i, arg := range s.call.args {
		args[i] = string(arg)
	}
	return args
}

func (s *stub) GetFunctionAndParameters() (string, []string) {
	args := s.GetStringArgs()
	if len(args) == 0 {
		return "", args
	}
	return args[0], args[1:]
}
