// Package history keeps a node from acting on a ledger that has gone back in time. Such a
// ledger names fewer shards than it should, and the node would take the rest for garbage.
package history

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/storagenode/internal/health"
	"github.com/decstore/decstore/storagenode/internal/loop"
)

const (
	fileFormat = 1
	checkEvery = 2 * time.Second
	remedy     = "It deletes nothing, and waits for the right ledger. To go on with this one, and lose what it does not name, start the node once with --accept-ledger"
)

// Ledger is the organisation's own peers.
type Ledger interface {
	Block(ctx context.Context, n uint64) (*common.Block, error)
}

// Volume is the data folder. See volume.Volume.
type Volume interface {
	HistoryFile() string
	HadHistory() bool
	NoteHistory() error
}

// mark tells one block from any other of the same number: by a transaction in it, or by the hash of its data.
type mark struct {
	Block uint64 `json:"block"`
	Tx    string `json:"tx,omitempty"`
	Hash  string `json:"hash,omitempty"`
}

func (m mark) matches(b *common.Block) bool {
	if m.Tx == "" {
		return m.Hash == hex.EncodeToString(b.GetHeader().GetDataHash())
	}
	return slices.ContainsFunc(b.GetData().GetData(), func(tx []byte) bool { return bytes.Contains(tx, []byte(m.Tx)) })
}

// marks is what the node remembers. Newest comes from an event, which another history
// could have sent, so it replaces Confirmed only after the ledger has shown both.
type marks struct {
	Format    int  `json:"format"`
	Confirmed mark `json:"confirmed,omitzero"`
	Newest    mark `json:"newest,omitzero"`
	// Forked says that the ledger was last seen to have another history.
	Forked bool `json:"forked,omitempty"`
	// AcceptSpent says that the last start was asked to accept the ledger.
	AcceptSpent bool `json:"accept_spent,omitempty"`
}

// History remembers the newest block that the node has acted on.
type History struct {
	health.Slot
	volume Volume
	// mounted fails if a write would land outside the volume.
	mounted func() error
	ledger  Ledger
	log     *slog.Logger

	// checking is held while the ledger is asked, and guards checked.
	checking sync.Mutex
	checked  time.Time

	mu         sync.Mutex
	now, saved marks
	// unreadable is why the file could not be read, if it could not.
	unreadable error
}

// Open reads the volume's history file. The node is halted until Confirm has succeeded.
func Open(v Volume, mounted func() error, l Ledger, log *slog.Logger) *History {
	h := &History{volume: v, mounted: mounted, ledger: l, log: log}
	err := durable.ReadJSON(v.HistoryFile(), fileFormat, &h.now)
	if !errors.Is(err, fs.ErrNotExist) || v.HadHistory() {
		h.unreadable = err
	}
	h.now.Format = fileFormat
	h.saved = h.now
	h.Presume(halt(nodeapi.CauseUnreachable, "the ledger has yet to show the newest block that the node has acted on"))
	return h
}

func halt(cause nodeapi.Cause, format string, args ...any) *nodeapi.Trouble {
	return &nodeapi.Trouble{Part: nodeapi.PartLedger, Cause: cause, Detail: fmt.Sprintf(format, args...), Halts: true}
}

// Saw notes an event that the node is about to act on.
func (h *History) Saw(e ledger.Event) { h.advance(mark{Block: e.Block, Tx: e.TxID}) }

// Reached notes that the node acts on the state of a ledger of the given height. If the
// last block cannot be read now, Run tries again.
func (h *History) Reached(ctx context.Context, height uint64) {
	if block, err := h.ledger.Block(ctx, height-1); err == nil {
		h.advance(mark{Block: height - 1, Hash: hex.EncodeToString(block.GetHeader().GetDataHash())})
	}
}

func (h *History) advance(m mark) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.Trouble() == nil && m.Block > h.now.Newest.Block {
		h.now.Newest = m
	}
}

// Confirm returns nil if, at some moment after the call, the ledger had every block that
// the node has acted on. So whatever was read from it before the call may lead to a delete.
func (h *History) Confirm(ctx context.Context) error {
	called := time.Now()
	h.checking.Lock()
	defer h.checking.Unlock()
	if !h.checked.After(called) {
		start := time.Now()
		if err := h.check(ctx); err != nil {
			return err
		}
		h.checked = start
	}
	if t := h.Trouble(); t != nil {
		return fault.New(fault.Unavailable, "%s", t.Detail)
	}
	return nil
}

// check sets the trouble, unless the ledger does not answer.
func (h *History) check(ctx context.Context) error {
	h.mu.Lock()
	known := h.now
	unreadable := h.unreadable
	h.mu.Unlock()
	if unreadable != nil {
		h.Set(h.log, halt(nodeapi.CauseUnreadable, "the node cannot tell whether the ledger has gone back in time (%v). Start it once with --accept-ledger", unreadable))
		return nil
	}
	trouble, err := h.find(ctx, known.Confirmed, known.Forked)
	confirmedDiffers := trouble != nil && trouble.Cause == nodeapi.CauseOtherHistory
	if err == nil && trouble == nil && known.Newest != known.Confirmed {
		trouble, err = h.find(ctx, known.Newest, known.Forked)
	}
	if err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.Set(h.log, trouble)
	if trouble == nil {
		h.now.Confirmed = known.Newest
		h.now.Forked = false
	} else if trouble.Cause == nodeapi.CauseOtherHistory {
		h.now.Forked = true
	}
	if confirmedDiffers && h.now.Newest != h.saved.Newest { // it may have come from the other history
		h.now.Newest = h.saved.Newest
	}
	return nil
}

// find returns nil if the ledger has a block as the node saw it. A peer that joined from a
// later snapshot cannot say, and is believed unless the ledger is known to have forked.
func (h *History) find(ctx context.Context, m mark, forked bool) (*nodeapi.Trouble, error) {
	if m == (mark{}) {
		return nil, nil
	}
	block, err := h.ledger.Block(ctx, m.Block)
	_, beforeSnapshot := errors.AsType[*ledger.SnapshotError](err)
	switch {
	case beforeSnapshot && forked:
		return halt(nodeapi.CauseOtherHistory, "the ledger had another history, and its peer has since joined from a snapshot, so it cannot show that block %d is now the right one. %s", m.Block, remedy), nil
	case beforeSnapshot:
		return nil, nil
	case fault.Is(err, fault.NotFound):
		return halt(nodeapi.CauseBehind, "the ledger lacks block %d, which the node has acted on: its peer is catching up, or has gone back in time. %s", m.Block, remedy), nil
	case err != nil:
		return nil, err
	case !m.matches(block):
		return halt(nodeapi.CauseOtherHistory, "the ledger has another history: its block %d is not the one that the node has acted on. %s", m.Block, remedy), nil
	}
	return nil, nil
}

// Refused reports whether the ledger has answered, and cannot be confirmed.
func (h *History) Refused() bool {
	t := h.Trouble()
	return t != nil && t.Cause != nodeapi.CauseUnreachable
}

// AcceptSpent reports whether the last start was asked to accept the ledger. A flag that is
// left in a unit file must not delete data whenever the peer is merely catching up.
func (h *History) AcceptSpent() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.now.AcceptSpent
}

// SpendAccept notes whether this start was asked to.
func (h *History) SpendAccept(asked bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.now.AcceptSpent = asked
}

// Accept forgets every block, on the operator's word.
func (h *History) Accept() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.now = marks{Format: fileFormat}
	h.saved = marks{}
	h.unreadable = nil
	h.Set(h.log, nil)
}

// Run confirms and saves the newest block until ctx ends, and then saves it once more. It also
// watches the ledger's height, since a ledger that goes back sends no event.
func (h *History) Run(ctx context.Context, height func() uint64) {
	failing := false
	for running := true; running; {
		running = loop.Sleep(ctx, checkEvery)
		if running {
			h.follow(ctx, height())
		}
		err := h.save()
		if err != nil && !failing {
			h.log.Warn("cannot save the newest block", "error", err)
		}
		failing = err != nil
	}
}

// follow asks the ledger nothing while it stands at the confirmed block.
func (h *History) follow(ctx context.Context, height uint64) {
	h.mu.Lock()
	known := h.now
	h.mu.Unlock()
	if h.Trouble() == nil && known.Newest == known.Confirmed && height == known.Newest.Block+1 {
		return
	}
	err := h.Confirm(ctx) // a trouble is in the slot, and an outage is the link's to tell of
	if err == nil && height > known.Newest.Block+1 {
		h.Reached(ctx, height)
	}
}

func (h *History) save() error {
	h.mu.Lock()
	known := h.now
	current := known == h.saved || h.unreadable != nil
	h.mu.Unlock()
	if current {
		return nil
	}
	if err := h.mounted(); err != nil {
		return err
	}
	if err := durable.WriteJSON(h.volume.HistoryFile(), known); err != nil {
		return err
	}
	if err := h.volume.NoteHistory(); err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.saved = known
	return nil
}
