package localtree

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	knownFormat = 1
	// interruptedPatience is how long an interrupted sync waits to learn the newest block.
	interruptedPatience = 2 * time.Second
)

// known is what earlier syncs saw of a local folder and of its spaces. Without it, a folder whose
// disk is not mounted would look like one that was emptied, a stranger's space like the one
// whose name it has taken, and a ledger that has gone back like one whose files were removed.
type known struct {
	Format int    `json:"format"`
	Folder string `json:"folder"`
	// Within is the mount point at or above the folder, and Mounts names those below it.
	Within string   `json:"within"`
	Mounts []string `json:"mounts,omitempty"`
	// Spaces holds ids by name.
	Spaces map[string]record.ID `json:"spaces"`
	// Block is the newest block that the folder may reflect.
	Block mark `json:"block,omitzero"`
	// Restored is set by network.Restore when this record comes out of the same backup as the ledger.
	// Later syncs are then forgotten, so Block proves nothing.
	Restored bool `json:"restored,omitempty"`
}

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

// mountsIn returns the mounts of a tree, with those known ones that lie where it did not look.
func (k known) mountsIn(local *tree) []string {
	mounts := slices.Clone(local.mounts)
	for _, mount := range k.Mounts {
		if _, unseen := local.gapOver(mount); unseen != nil {
			mounts = append(mounts, mount)
		}
	}
	slices.Sort(mounts)
	return slices.Compact(mounts)
}

// checkAgainst gives every reason, since --force waives them all.
func (k known) checkAgainst(before known, space string) error {
	var reasons []error
	if id, ok := before.Spaces[space]; ok && id != k.Spaces[space] {
		reasons = append(reasons, fault.New(fault.Conflict, "the space %q is not the one that %s was synced with: that was removed, and anyone may have "+
			"taken its name; check `decstore space show`, and go ahead with --force", space, k.Folder))
	}
	if before.Within != "" && !slices.Contains(upwards(k.Within), before.Within) {
		reasons = append(reasons, errUnmounted(before.Within))
	}
	for _, mount := range before.Mounts {
		if !slices.Contains(k.Mounts, mount) {
			reasons = append(reasons, errUnmounted(filepath.Join(k.Folder, filepath.FromSlash(mount))))
		}
	}
	return errors.Join(reasons...)
}

func errUnmounted(point string) error {
	return fault.New(fault.Conflict, "%s was a mounted disk at the last sync, and is not now; mount it, exclude it, or go ahead with --force", point)
}

// mountPointOf returns the top of the file system that a path is on, or would be made on.
func mountPointOf(path string) (point string) {
	var device uint64
	for _, folder := range upwards(resolved(path)) {
		info, err := os.Stat(folder)
		if err != nil || (point != "" && deviceOf(info) != device) {
			break
		}
		point = folder
		device = deviceOf(info)
	}
	return point
}
