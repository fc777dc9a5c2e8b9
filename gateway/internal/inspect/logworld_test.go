package inspect

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/logindex"
	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/record"
)

var (
	logStart   = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	logMembers = []string{"ann@a", "ann@a", "ann@a", "bob@b", "eve@b"}
	logActions = []record.Action{record.ActPut, record.ActPut, record.ActRead, record.ActMove, record.ActSpaceSet, record.ActRoleAdd}
	// The first two spaces have had the same name.
	logSpaces = []record.Space{{ID: record.ID{1}, Name: "deals"}, {ID: record.ID{2}, Name: "deals"}, {ID: record.ID{3}, Name: "staff"}}
)

// logWorld is a chain of blocks with random acts, and what a viewer with no keys must see of them.
type logWorld struct {
	Chain
	state   ledgertest.Fake
	dice    *rand.Rand
	mu      sync.Mutex // a block may still be fetched ahead after a page has ended
	blocks  []*common.Block
	entries []LogEntry
	oldest  uint64 // the peer joined from a snapshot at this block
	fetched atomic.Int64
}

func newLogWorld(seed uint64) *logWorld {
	w := &logWorld{dice: rand.New(rand.NewPCG(seed, 0))}
	ledgertest.Handle(&w.state, record.GetSpaces, func(q record.SpacesQuery) ([]record.Space, error) {
		return slices.DeleteFunc(slices.Clone(logSpaces), func(s record.Space) bool { return s.Name != q.Name && !slices.Contains(q.IDs, s.ID) }), nil
	})
	ledgertest.Handle(&w.state, record.GetPrincipal, func(record.Named) (record.Principal, error) {
		return record.Principal{PublicKey: []byte("key")}, nil
	})
	ledgertest.Handle(&w.state, record.Orgs, func(record.None) ([]record.OrgRow, error) {
		rows := make([]record.OrgRow, 2)
		rows[0].Name = "a"
		rows[1].Name = "b"
		return rows, nil
	})
	w.grow(40)
	return w
}

func (w *logWorld) auditor(dir string) *Auditor {
	index := logindex.Index{Dir: dir, Chaincode: "decstore", Ledger: w, PartBytes: 4 << 10}
	return &Auditor{Network: Network{Ledger: w}, Views: w, Index: index}
}

func (w *logWorld) FreshView(context.Context) (*access.View, error) { return new(access.View), nil }
func (w *logWorld) RaiseFloor(context.Context)                      {}
func (w *logWorld) Height(context.Context) (uint64, error)          { return uint64(len(w.blocks)), nil }

func (w *logWorld) Query(ctx context.Context, fn string, args ...[]byte) ([]byte, error) {
	return w.state.Query(ctx, fn, args...)
}

func (w *logWorld) Block(_ context.Context, number uint64) (*common.Block, error) {
	w.fetched.Add(1)
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case number < w.oldest:
		return nil, &ledger.SnapshotError{First: w.oldest}
	case number >= uint64(len(w.blocks)):
		return nil, fault.New(fault.NotFound, "no such block")
	}
	return w.blocks[number], nil
}

func pick[T any](dice *rand.Rand, from []T) T { return from[dice.IntN(len(from))] }

// path returns a random opaque path, its space, and how the log shows it.
func (w *logWorld) path() (opaque, space, shown string) {
	in := pick(w.dice, logSpaces)
	opaque = in.ID.String()
	for range w.dice.IntN(4) {
		opaque += "/" + pick(w.dice, []string{"x", "y", "z"})
	}
	if !strings.Contains(opaque, "/") {
		return opaque, in.Name, "/" + in.Name
	}
	return opaque, in.Name, hiddenPath(in.Name, access.Lineage(opaque))
}

func (w *logWorld) grow(count int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for range count {
		header := &common.BlockHeader{Number: uint64(len(w.blocks))}
		if header.Number > 0 {
			previous := audit.HeaderHash(w.blocks[header.Number-1])
			header.PreviousHash = previous[:]
		}
		var envelopes [][]byte
		var codes []byte
		for range w.dice.IntN(4) {
			envelope, entries := w.transaction(header.Number)
			code := peer.TxValidationCode_MVCC_READ_CONFLICT
			if w.dice.IntN(8) > 0 {
				code = peer.TxValidationCode_VALID
				w.entries = append(w.entries, entries...)
			}
			envelopes = append(envelopes, envelope)
			codes = append(codes, byte(code))
		}
		hash := sha256.Sum256(slices.Concat(envelopes...))
		header.DataHash = hash[:]
		w.blocks = append(w.blocks, &common.Block{
			Header: header, Data: &common.BlockData{Data: envelopes}, Metadata: &common.BlockMetadata{Metadata: [][]byte{nil, nil, codes}},
		})
	}
}

func (w *logWorld) transaction(block uint64) (envelope []byte, entries []LogEntry) {
	// Submitters' clocks differ, and a few are far off.
	at := logStart.Add(time.Duration(int(block)+pick(w.dice, []int{0, 0, 0, 1, -1, 2, -30})) * time.Hour)
	event := &record.Event{Actor: pick(w.dice, logMembers)}
	event.Org, _ = record.OrgOf(event.Actor)
	record.Stamp(event)
	tx := fmt.Sprint(w.dice.Uint64())
	for range w.dice.IntN(4) {
		act := record.Act{Action: pick(w.dice, logActions), Version: w.dice.IntN(3), Size: w.dice.Int64()}
		e := LogEntry{Time: at, Block: block, Tx: tx, Member: event.Actor, Org: event.Org, Action: string(act.Action), Version: act.Version, Size: act.Size}
		if act.Action == record.ActRoleAdd {
			act.Target = "role:r@a"
		} else {
			act.Path, e.Space, e.Path = w.path()
		}
		if act.Action == record.ActMove {
			act.To, _, e.To = w.path()
		}
		if act.Action == record.ActSpaceSet && w.dice.IntN(4) == 0 {
			act.Detail = startedLoggingReads
		}
		e.Target = act.Target
		e.Detail = act.Detail
		event.Acts = append(event.Acts, act)
		entries = append(entries, e)
	}
	payload, _ := json.Marshal(event)
	result := encode(&peer.ChaincodeAction{
		ChaincodeId: &peer.ChaincodeID{Name: "decstore"}, Events: encode(&peer.ChaincodeEvent{EventName: record.EventAudit, Payload: payload}),
	})
	action := encode(&peer.ChaincodeActionPayload{Action: &peer.ChaincodeEndorsedAction{
		ProposalResponsePayload: encode(&peer.ProposalResponsePayload{Extension: result}),
	}})
	channel := encode(&common.ChannelHeader{Type: int32(common.HeaderType_ENDORSER_TRANSACTION), TxId: tx, Timestamp: timestamppb.New(at)})
	return encode(&common.Envelope{Payload: encode(&common.Payload{
		Header: &common.Header{ChannelHeader: channel}, Data: encode(&peer.Transaction{Actions: []*peer.TransactionAction{{Payload: action}}}),
	})}), entries
}

func encode(message proto.Message) []byte {
	data, _ := proto.Marshal(message)
	return data
}

// goBack restores the ledger to an earlier height.
func (w *logWorld) goBack(height int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.blocks = w.blocks[:height]
	w.entries = slices.DeleteFunc(w.entries, func(e LogEntry) bool { return e.Block >= uint64(height) })
}

func (w *logWorld) joinFromSnapshot(oldest uint64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.oldest = oldest
}

func (w *logWorld) filter() Filter {
	f := Filter{Limit: pick(w.dice, []int{3, 20, 1000}), NewestFirst: w.dice.IntN(2) == 0}
	hour := func() time.Time { return logStart.Add(time.Duration(w.dice.IntN(len(w.blocks))) * time.Hour) }
	for range w.dice.IntN(4) {
		switch w.dice.IntN(7) {
		case 0:
			f.Member = pick(w.dice, logMembers)
		case 1:
			f.Org = pick(w.dice, []string{"a", "b"})
		case 2:
			f.Action = string(pick(w.dice, logActions))
		case 3:
			f.Since = hour()
			f.Until = f.Since.Add(5 * time.Hour)
		case 4:
			f.Until = hour()
			f.Since = time.Time{}
		default:
			_, _, f.Path = w.path()
		}
	}
	if f.Path == "" && w.dice.IntN(4) == 0 {
		f.Space = pick(w.dice, logSpaces).Name
	}
	return f
}

// expected applies a filter to the entries as they were made, by the words of the manual.
func (w *logWorld) expected(f Filter) (entries []LogEntry) {
	place := strings.TrimPrefix(f.Path, HiddenPrefix)
	if f.Space != "" {
		place = "/" + f.Space
	}
	within := func(path string) bool {
		return strings.HasPrefix(strings.TrimPrefix(path, HiddenPrefix)+"/", place+"/")
	}
	is := func(want, got string) bool { return want == "" || want == got }
	for _, e := range w.entries {
		inPeriod := !e.Time.Before(f.Since) && (f.Until.IsZero() || e.Time.Before(f.Until))
		matches := is(f.Member, e.Member) && is(f.Org, e.Org) && is(f.Action, e.Action)
		if e.Block >= w.oldest && inPeriod && matches && (within(e.Path) || within(e.To)) {
			entries = append(entries, e)
		}
	}
	if f.NewestFirst {
		slices.Reverse(entries)
	}
	return entries
}
