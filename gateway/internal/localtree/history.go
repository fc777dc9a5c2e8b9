package localtree

import (
	"context"
	"errors"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// mark names a block of the ledger. Its hash is zero if the peer joined from a snapshot and could
// not show the block. The zero mark is on every ledger.
type mark struct {
	Number uint64      `json:"number"`
	Hash   record.Hash `json:"hash,omitzero"`
}

func markOf(ctx context.Context, store Store, number uint64) (mark, error) {
	hash, err := store.BlockHash(ctx, number)
	if _, joinedLater := errors.AsType[*ledger.SnapshotError](err); joinedLater {
		return mark{Number: number}, nil
	}
	return mark{Number: number, Hash: hash}, err
}

func (m mark) hasHash() bool { return m.Hash != record.Hash{} }

// history follows the ledger during a sync. One that has gone back lacks the newest files, and
// the local folder may hold their last copies.
type history struct {
	store Store
	// seen is the newest block that the local folder may reflect.
	seen mark
}

// advance moves on to the ledger's newest block. It fails with fault.Conflict, and stays, if that
// does not follow from the one seen. What is read after it returns nil is at least as new as that block.
func (h *history) advance(ctx context.Context) error {
	height, err := h.store.Height(ctx)
	if err != nil {
		return err
	}
	if height <= h.seen.Number {
		return errWentBack("the ledger lacks block %d, which this folder was synced with: its peer is behind, or it was restored from a backup", h.seen.Number)
	}
	newest, err := markOf(ctx, h.store, height-1)
	if err != nil {
		return err
	}
	present := newest
	if newest.Number != h.seen.Number && h.seen.hasHash() {
		present, err = markOf(ctx, h.store, h.seen.Number)
		if err != nil {
			return err
		}
	}
	if h.seen.hasHash() && present.hasHash() && present != h.seen {
		return errWentBack("the ledger's block %d is not the one that this folder was synced with, as after a restore from a backup", h.seen.Number)
	}
	if newest.Number > h.seen.Number || newest.hasHash() {
		h.seen = newest
	}
	return nil
}

func errWentBack(format string, args ...any) error {
	return fault.New(fault.Conflict, format+"; the local folder may hold the last copies of newer files, "+
		"so copy it or sync it to the store first; --force goes ahead", args...)
}
