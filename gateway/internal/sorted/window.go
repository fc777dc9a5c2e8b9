package sorted

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"slices"
	"sort"
	"strings"
)

// nameOverhead is what a window needs for a name besides its bytes: the length and the place.
const nameOverhead = 2 + 4

// windowID names what a window is a part of: the names in a folder that start with a prefix.
type windowID struct{ source, folder, prefix string }

// window is those names from floor on, and before ceiling unless that is empty. It does not
// change once it has been filled.
type window struct {
	id      windowID
	read    moment // no later than when its first page was asked for
	floor   string
	ceiling string

	unread string // the cursor of the pages that are still to be added, if any
	total  int    // the names on the pages that have been
	room   int    // the bytes to reserve while it is filled; none for a short folder

	// A million strings would take twice the memory, and the collector would have to scan them.
	text   []byte   // each name after its length
	places []uint32 // in text
}

func (w *window) count() int { return len(w.places) }

func (w *window) bytesAt(place uint32) []byte {
	return w.text[place+2:][:binary.BigEndian.Uint16(w.text[place:])]
}

func (w *window) name(i int) string { return string(w.bytesAt(w.places[i])) }

// search returns the index of the first name that is not less than the one given.
func (w *window) search(name string) int {
	return sort.Search(w.count(), func(i int) bool { return string(w.bytesAt(w.places[i])) >= name })
}

func (w *window) holds(name string) bool {
	return name >= w.floor && (w.ceiling == "" || name < w.ceiling)
}

func (w *window) size() int { return len(w.text) + 4*len(w.places) }

func (w *window) add(name string) {
	if !w.holds(name) || !strings.HasPrefix(name, w.id.prefix) {
		return
	}
	w.places = append(w.places, uint32(len(w.text)))
	w.text = binary.BigEndian.AppendUint16(w.text, uint16(len(name)))
	w.text = append(w.text, name...)
}

// excerpt returns a copy of about so many bytes of the names from start on.
func (w *window) excerpt(start string, size int) *window {
	part := &window{floor: start, ceiling: w.ceiling}
	for i := w.search(start); i < w.count(); i++ {
		if part.size() > size {
			part.ceiling = w.name(i)
			break
		}
		part.add(w.name(i))
	}
	return part
}

func (w *window) sort() {
	compare := func(a, b uint32) int { return bytes.Compare(w.bytesAt(a), w.bytesAt(b)) }
	slices.SortFunc(w.places, compare)
	w.places = slices.CompactFunc(w.places, func(a, b uint32) bool { return compare(a, b) == 0 })
}

// narrow lowers the ceiling so that an eighth of the names go, and frees their bytes.
func (w *window) narrow() {
	w.sort()
	if keep := w.count() - w.count()/8; keep < w.count() {
		w.ceiling = w.name(keep)
		w.places = w.places[:keep]
	}
	slices.Sort(w.places)
	end := 0
	for i, place := range w.places {
		length := 2 + len(w.bytesAt(place))
		copy(w.text[end:], w.text[place:][:length])
		w.places[i] = uint32(end)
		end += length
	}
	w.text = w.text[:end]
}

// fill reads the rest of a folder into a window. If the folder is long, it keeps the window
// for later pages, or for the next attempt if ctx ends first.
func (l *Lister) fill(ctx context.Context, w *window, source Source, page Names) error {
	err := l.readInto(ctx, w, source, page)
	if err == nil {
		w.sort()
	}
	interrupted := ctx.Err() != nil && w.unread != ""
	if w.room > 0 && (err == nil || interrupted) {
		l.kept.keep(w)
	}
	return err
}

func (l *Lister) readInto(ctx context.Context, w *window, source Source, page Names) error {
	reserved := 0
	defer func() { l.reading.Release(int64(reserved)) }()
	for {
		// The estimate is within a few percent, and nothing up to maxFolder may be refused.
		tooMany := w.total+page.Estimate > l.maxFolder+l.maxFolder/10 || w.total > l.maxFolder+l.maxFolder/5
		if tooMany {
			return ErrTooMany
		}
		if page.Estimate > 0 {
			w.room = min(l.maxWindow, w.size()+likelySize(page))
		}
		if reserved != w.room {
			// The smaller share is given up first, so that nobody waits while holding one.
			l.reading.Release(int64(reserved))
			reserved = 0
			if err := l.reading.Acquire(ctx, int64(w.room)); err != nil {
				return err
			}
			reserved = w.room
		}
		w.total += len(page.Names)
		for _, name := range page.Names {
			w.add(name)
		}
		if w.size() > cmp.Or(w.room, l.maxWindow) {
			w.narrow()
		}
		w.unread = page.Next
		if w.unread == "" {
			return nil
		}
		var err error
		if page, err = source.Names(ctx, w.id.folder, w.unread); err != nil {
			return err
		}
	}
}

// likelySize returns a generous guess at the memory for all the names that a page has an estimate of.
func likelySize(page Names) int {
	const spare = 1 << 20
	length := 0
	for _, name := range page.Names {
		length += len(name) + nameOverhead
	}
	return spare + length*page.Estimate/max(1, len(page.Names))*5/4
}
