package localtree

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"sync"

	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
)

// Pull makes a local folder like a stored one, and changes nothing outside it.
func Pull(ctx context.Context, store Store, folder, dir string, opts SyncOptions) (SyncResult, error) {
	e, err := newEnds(store, dir, folder, opts)
	if err != nil {
		return SyncResult{}, err
	}
	p := &puller{ends: e}
	defer p.close()
	s := syncer{SyncOptions: opts, direction: p, setMode: p.setMode, group: newGroup(ctx, "synced", parallelGets)}
	return s.run(ctx, e)
}

// puller is the direction from a stored folder to a local one.
type puller struct {
	ends
	local *tree
	root  *os.Root
	own   fs.FileInfo // see getter
	// turns has a lock for each folded name, so that of two new files that this system takes for
	// one, the second finds the first.
	turns sync.Map
}

func (p *puller) readSource(ctx context.Context) (*tree, error) {
	t, err := p.readStored(ctx)
	if err != nil || !p.Delete {
		return t, err
	}
	// Without a grant on the whole folder, a listing shows only the parts that are shared, and
	// no error. This comes second, since the grant may have ended during the listing.
	if err := p.store.Check(ctx, p.folder, accesstree.Read); err != nil {
		return nil, fault.New(fault.KindOf(err), "a sync that deletes must be able to read all of its source: %w", err)
	}
	return t, nil
}

func (p *puller) readTarget(ctx context.Context) (_ *tree, err error) {
	p.local, err = p.readLocal(ctx)
	if errors.Is(err, fs.ErrNotExist) {
		p.local = newTree()
		return p.local, nil
	}
	return p.local, err
}

func (p *puller) prepare() (err error) {
	p.root, err = makeRoot(p.dir)
	p.own = p.ownWithin(p.dir)
	return err
}

func (p *puller) close() {
	if p.root != nil {
		_ = p.root.Close()
	}
}

// localName returns where an item belongs within the local folder. It keeps the spelling of the
// files and folders that are there, which need not be NFC.
func (p *puller) localName(it *item) (string, error) {
	rest := ""
	name := it.name
	for ; name != "" && p.local.byName[name] == nil; name = parentOf(name) {
		rest = path.Join(path.Base(name), rest)
	}
	added, err := localize(it.path, rest)
	if err != nil || name == "" {
		return added, err
	}
	existing, err := filepath.Rel(p.dir, p.local.byName[name].path)
	return filepath.Join(existing, added), err
}

func (p *puller) isTaken(it *item) bool {
	name, err := p.localName(it)
	if err != nil {
		return false
	}
	_, err = os.Lstat(filepath.Join(p.dir, name))
	return err == nil
}

func (p *puller) copy(ctx context.Context, it *item) error {
	name, err := p.localName(it)
	if err != nil {
		return err
	}
	g := getter{store: p.store, root: p.root, own: p.own, progress: p.Progress, attributes: p.attributesOf(it)}
	there := p.local.byName[it.name]
	replacesFile := there != nil && !there.folder
	if it.folder || replacesFile {
		return g.get(ctx, it, name)
	}
	turn, _ := p.turns.LoadOrStore(Folded(it.name), new(sync.Mutex))
	turn.(*sync.Mutex).Lock()
	defer turn.(*sync.Mutex).Unlock()
	if _, err := p.root.Lstat(name); err == nil {
		return fault.New(fault.Conflict, "%q: its place is taken, by a folder that is not empty, a new file, or a name that this system does not tell from it", it.path)
	}
	return g.get(ctx, it, name)
}

// attributesOf gives every copy a time, by which the next sync knows it.
func (p *puller) attributesOf(it *item) func(catalog.Entry) *catalog.Attributes {
	return func(entry catalog.Entry) *catalog.Attributes {
		v := versionOf(entry)
		a := &catalog.Attributes{Modified: v.modified, Executable: v.executable}
		if there := p.local.byName[it.name]; !v.described && there != nil && !there.folder {
			a.Executable = AttributesOf(there.info).Executable
		}
		return a
	}
}

// setMode fails on file systems such as FAT, whose files all have one mode. A new copy would not help.
func (p *puller) setMode(it *item) bool {
	name, err := p.localName(it)
	if err != nil {
		return false
	}
	mode := modeWith(p.local.byName[it.name].info.Mode().Perm(), &catalog.Attributes{Executable: it.version.executable})
	if err := p.root.Chmod(name, mode); err != nil {
		return false
	}
	now, err := p.root.Lstat(name)
	return err == nil && sameMode(now, it.version)
}

func (p *puller) remove(_ context.Context, it *item) error {
	name, err := p.localName(it)
	if err != nil {
		return err
	}
	now, err := p.root.Lstat(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	sameContent := now.Size() == it.size && now.ModTime().Equal(it.info.ModTime())
	if now.Mode().Type() != it.info.Mode().Type() || (!it.folder && !sameContent) {
		return errChanged(it)
	}
	return p.root.Remove(name)
}
