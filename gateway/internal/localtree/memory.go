package localtree

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"reflect"
	"strings"
	"time"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// interruptedPatience is how long an interrupted sync waits to learn the newest block.
const interruptedPatience = 2 * time.Second

// memory keeps what is known of a local folder during one sync. Its methods are called in their order here.
type memory struct {
	ends
	history     history
	whole, file string
	saved       known
	// refusal is why the ledger is not believed. It waits for recognise, so that the user
	// who forces a sync has been told of everything that is waived. A forced sync ends it
	// only by succeeding, since until then the local folder may still hold last copies.
	refusal error
}

// recall checks that the ledger has not gone back since the last sync. It comes before the stored side
// is read, because a peer that is behind may catch up after giving an old listing.
func recall(ctx context.Context, e ends) (*memory, error) {
	whole, err := filepath.Abs(e.dir)
	if err != nil {
		return nil, err
	}
	name := record.DeriveID(codec.New("decstore/synced-folder/1").Text(whole)).String() + ".json"
	m := &memory{ends: e, whole: whole, file: filepath.Join(e.Known, name)}
	err = durable.ReadJSON(m.file, knownFormat, &m.saved)
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !e.Force {
		return nil, fmt.Errorf("cannot tell what %s was synced with before: %w; --force goes ahead", e.dir, err)
	}
	m.history = history{store: e.store, seen: m.saved.Block}
	if m.saved.Restored {
		err = errWentBack("the ledger was restored from a backup, and this folder may have been synced after that was made")
	} else {
		err = m.history.advance(ctx)
	}
	if !fault.Is(err, fault.Conflict) {
		return m, err
	}
	m.refusal = err
	m.history.seen = mark{}
	return m, m.history.advance(ctx)
}

// recognise refuses two sides that are not those of the last sync, and remembers them for the next.
func (m *memory) recognise(ctx context.Context, local *tree) error {
	if err := m.history.advance(ctx); err != nil {
		return err
	}
	space := strings.Split(m.folder, "/")[1]
	id, err := m.store.SpaceID(ctx, space)
	if err != nil {
		return err
	}
	now := known{Format: knownFormat, Folder: m.whole, Within: mountPointOf(m.whole), Mounts: m.saved.mountsIn(local), Spaces: map[string]record.ID{}, Block: m.history.seen}
	maps.Copy(now.Spaces, m.saved.Spaces)
	now.Spaces[space] = id
	if m.refusal != nil {
		now.Block = m.saved.Block
		now.Restored = m.saved.Restored
	}
	if err := errors.Join(m.refusal, now.checkAgainst(m.saved, space)); err != nil && !m.Force {
		return err
	}
	return m.save(now)
}

// conclude remembers the blocks that were added during the sync: those of its own puts, and those
// of versions that it fetched though they were newer than its listing.
func (m *memory) conclude(ctx context.Context, succeeded bool) error {
	if m.refusal != nil && !succeeded {
		return nil
	}
	if ctx.Err() != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), interruptedPatience)
		defer cancel()
	}
	if err := m.history.advance(ctx); err != nil {
		return fmt.Errorf("noting the ledger's newest block after the sync: %w", err)
	}
	now := m.saved
	now.Block = m.history.seen
	now.Restored = false
	return m.save(now)
}

func (m *memory) save(now known) error {
	if m.DryRun || reflect.DeepEqual(now, m.saved) {
		return nil
	}
	m.saved = now
	return durable.WriteJSON(m.file, now)
}
