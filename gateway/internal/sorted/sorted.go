// Package sorted lists keys in the order of their bytes, as S3 does, although the ledger has
// them in the order of their encrypted names.
//
// A key is a path of names joined by slashes. A subfolder is compared as its name and a slash,
// which puts all its keys next to each other, so one folder at a time is enough to sort. A long
// folder is kept between the pages of a listing, and is never used for one that began later.
package sorted

import (
	"context"
	"errors"
	"strings"

	"golang.org/x/sync/semaphore"
)

const (
	// MaxFolder is how many files and subfolders one folder can have and be sure to be listed.
	MaxFolder = 1_000_000
	// maxWindow bounds the names of one folder that are in memory, and also all those that are
	// being read. A folder with more is read once for each such window.
	maxWindow = 40 << 20
	// maxKept bounds the names that are kept between pages.
	maxKept = 48 << 20
)

// ErrTooMany is the refusal of a folder that is well over MaxFolder.
var ErrTooMany = errors.New("a folder with more than 1,000,000 files and subfolders cannot be listed in order")

// Names is some of what is directly in a folder, in any order and perhaps more than once. A
// subfolder's name ends in a slash, and the empty name makes the folder a key itself.
type Names struct {
	Names []string
	Next  string
	// Estimate is roughly how many names there are from these on, or 0.
	Estimate int
}

// Source is the folders, as one caller sees them. The top one is "", and the others end in a slash.
type Source interface {
	// Names reads the page at a cursor, which is empty or the Next of the page before.
	Names(ctx context.Context, folder, cursor string) (Names, error)
	// Check fails unless the caller may still see all of a folder.
	Check(ctx context.Context, folder string) error
}

// Query asks for one page.
type Query struct {
	// Source tells the Source from every other that the Lister is given.
	Source string
	Prefix string
	// Delimiter, unless it is empty, groups the keys that have it after the prefix.
	Delimiter string
	// After is where the page starts. It lists only what is greater.
	After string
	// Continues says that After may have been given to EndAt, so that its folders can be used again.
	Continues bool
	// Call, unless it is empty, is the same for all the attempts at one page. They then count as
	// asked for when the first was, and each goes on reading where the one before was cancelled.
	Call  string
	Limit int
}

// Item is a key, or the beginning that a group of keys share, up to and with the delimiter.
type Item struct {
	Key   string
	Group bool
}

// Page is items in order, and whether more follow them.
type Page struct {
	Items []Item
	More  bool

	kept  *cache
	query Query
	began moment
}

// EndAt says that the listing is to go on after a key, so that it need not read its folders again.
func (p Page) EndAt(key string) { p.kept.noteEnd(endOf(p.query, key), p.began) }

// Lister bounds the memory of all the listings that share it.
type Lister struct {
	maxFolder int
	maxWindow int
	reading   *semaphore.Weighted
	kept      *cache
}

// New returns a Lister.
func New() *Lister { return newLister(MaxFolder, maxWindow, maxKept) }

func newLister(maxFolder, maxWindow, maxKept int) *Lister {
	return &Lister{maxFolder: maxFolder, maxWindow: maxWindow, reading: semaphore.NewWeighted(int64(maxWindow)), kept: newCache(maxKept)}
}

// Page returns the next items. A listing has every key that existed when its first page was
// asked for, and still does.
func (l *Lister) Page(ctx context.Context, source Source, q Query) (Page, error) {
	w := &walk{lister: l, source: source, query: q, began: l.kept.beginning(q), floor: q.Prefix, ahead: map[string]Names{}}
	if q.After != "" {
		w.floor = max(w.floor, q.After+"\x00")
	}
	err := w.visit(ctx, q.Prefix[:strings.LastIndexByte(q.Prefix, '/')+1])
	if err != nil {
		if ctx.Err() != nil && q.Call != "" {
			l.kept.noteEnd(callOf(q), w.began)
		}
		return Page{}, err
	}
	return Page{Items: w.items[:min(len(w.items), q.Limit)], More: w.isFull(), kept: l.kept, query: q, began: w.began}, nil
}
