package sorted

import (
	"context"
	"strings"

	"golang.org/x/sync/errgroup"
)

const (
	// A walk through many small folders reads up to maxBatch at once, and holds up to maxAhead.
	maxBatch = 16
	maxAhead = 32
	// maxExcerpt bounds the names that a walk holds of each folder that it is in.
	maxExcerpt = 128 << 10
	// pastEveryKey is a byte that UTF-8 does not have.
	pastEveryKey = "\xff"
)

// walk gathers one page, and one item more to show that the listing goes on.
type walk struct {
	lister *Lister
	source Source
	query  Query
	began  moment
	// floor is the least key that is still wanted.
	floor string
	items []Item

	visited int              // folders
	ahead   map[string]Names // the first pages of folders that are about to be visited
}

func (w *walk) isFull() bool { return len(w.items) > w.query.Limit }

// wants reports whether a folder can hold keys from the floor on.
func (w *walk) wants(folder string) bool {
	return folder >= w.floor || strings.HasPrefix(w.floor, folder)
}

// startIn returns the least name of a folder that is wanted.
func (w *walk) startIn(folder string) string {
	rest, inside := strings.CutPrefix(w.floor, folder)
	if !inside {
		return ""
	}
	if slash := strings.IndexByte(rest, '/'); slash >= 0 {
		return rest[:slash+1]
	}
	return rest
}

func (w *walk) visit(ctx context.Context, folder string) error {
	w.visited++
	for start := ""; w.wants(folder); {
		start = max(start, w.startIn(folder))
		names, err := w.windowAt(ctx, folder, start)
		if err != nil {
			return err
		}
		// No budget covers a window once it has left the cache, so none is held while others are read.
		names = names.excerpt(start, min(maxExcerpt, w.lister.maxWindow/2))
		for i := 0; i < names.count() && w.wants(folder); i++ {
			if err := w.take(ctx, folder, names, i); err != nil || w.isFull() {
				return err
			}
		}
		if names.ceiling == "" {
			return nil
		}
		start = names.ceiling
	}
	return nil
}

// take adds what one name of a folder stands for.
func (w *walk) take(ctx context.Context, folder string, names *window, i int) error {
	name := names.name(i)
	key := folder + name
	if group, grouped := w.groupOf(key); grouped {
		w.add(Item{Key: group, Group: true})
		w.floor = max(w.floor, group+pastEveryKey)
		return nil
	}
	if !strings.HasSuffix(name, "/") {
		w.add(Item{Key: key})
		return nil
	}
	if err := w.readAhead(ctx, folder, names, i); err != nil {
		return err
	}
	defer delete(w.ahead, key)
	return w.visit(ctx, key)
}

func (w *walk) add(item Item) {
	if item.Key >= w.floor {
		w.items = append(w.items, item)
	}
}

func (w *walk) groupOf(key string) (group string, grouped bool) {
	q := w.query
	at := strings.Index(key[len(q.Prefix):], q.Delimiter)
	if q.Delimiter == "" || at < 0 {
		return "", false
	}
	return key[:len(q.Prefix)+at+len(q.Delimiter)], true
}

// readAhead reads the first pages of the subfolders from one name on, together. It takes no more
// than the walk has visited, so at most half of the work is in vain.
func (w *walk) readAhead(ctx context.Context, folder string, names *window, from int) error {
	if _, read := w.ahead[folder+names.name(from)]; read {
		return nil
	}
	room := min(w.visited, maxBatch, maxAhead-len(w.ahead))
	end := min(names.count(), from+w.query.Limit+1-len(w.items))
	var folders []string
	for i := from; i < end && len(folders) < room; i++ {
		name := names.name(i)
		if _, grouped := w.groupOf(folder + name); !grouped && strings.HasSuffix(name, "/") {
			folders = append(folders, folder+name)
		}
	}
	if len(folders) < 2 {
		return nil
	}
	pages := make([]Names, len(folders))
	group, ctx := errgroup.WithContext(ctx)
	for i := range folders {
		group.Go(func() (err error) {
			pages[i], err = w.source.Names(ctx, folders[i], "")
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for i, page := range pages {
		w.ahead[folders[i]] = page
	}
	return nil
}

// windowAt returns names of a folder from start on, as they were at some time since the listing began.
func (w *walk) windowAt(ctx context.Context, folder, start string) (*window, error) {
	id := windowID{source: w.query.Source, folder: folder}
	if len(w.query.Prefix) > len(folder) {
		id.prefix = w.query.Prefix[len(folder):]
	}
	if kept := w.lister.kept.window(id, start, w.began); kept != nil && w.source.Check(ctx, folder) == nil {
		if kept.unread != "" {
			return kept, w.lister.fill(ctx, kept, w.source, Names{Next: kept.unread})
		}
		return kept, nil
	}
	names := &window{id: id, floor: start}
	first, read := w.ahead[folder]
	if read {
		names.read = w.began
	} else {
		names.read = w.lister.kept.now()
		var err error
		if first, err = w.source.Names(ctx, folder, ""); err != nil {
			return nil, err
		}
	}
	return names, w.lister.fill(ctx, names, w.source, first)
}
