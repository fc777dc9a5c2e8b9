package inspect

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway/internal/logindex"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// A page ends, full or not, once this many blocks or bytes have been fetched from the ledger,
// or this many bytes searched in the index.
const (
	logPageBlocks     = 1000
	logPageBytes      = 64 << 20
	logPageIndexBytes = 1 << 30
)

// guessLines is how many of the newest lines are searched for what the viewer may have meant.
const guessLines = 20_000

// LogEntry is one thing that a valid transaction did.
type LogEntry struct {
	Time    time.Time
	Block   uint64
	Tx      string
	Member  string
	Org     string
	Action  string
	Space   string
	Path    string
	To      string
	Target  string
	Detail  string
	Version int
	Size    int64
}

// LogPage is a part of the audit log, which ends only when Next is empty.
type LogPage struct {
	Entries []LogEntry
	Next    string
	Notes   []Note
}

// Log returns one page of who did what, read from the valid transactions in the ledger's blocks.
func (a *Auditor) Log(ctx context.Context, f Filter) (LogPage, error) {
	if err := f.clean(); err != nil {
		return LogPage{}, err
	}
	a.Ledger.RaiseFloor(ctx)
	height, err := a.Ledger.Height(ctx)
	if err != nil {
		return LogPage{}, err
	}
	start, left, err := f.start(height)
	if err != nil {
		return LogPage{}, err
	}
	s, err := a.newSearch(ctx, f, start)
	if err != nil {
		return LogPage{}, err
	}
	query := logindex.Query{First: start.block, Count: left, Down: f.NewestFirst}
	query.Wants = func(part *logindex.Summary) (bool, error) { return s.wants(ctx, part) }
	for stretch := range a.Index.Read(ctx, query) {
		if err := s.add(ctx, stretch, start); err != nil {
			return LogPage{}, err
		}
		if s.page.Next != "" {
			break
		}
	}
	if s.unconfirmed && s.page.Next == "" {
		a.guessScope(ctx, s, height)
		return LogPage{}, s.scope.errUnknown()
	}
	return s.page, nil
}

// guessScope shows the newest places in the log to a scope that has nothing. It is only for
// advice, so a failure just ends it.
func (a *Auditor) guessScope(ctx context.Context, s *logSearch, height uint64) {
	query := logindex.Query{First: height - 1, Count: min(height, logPageBlocks), Down: true}
	query.Wants = func(part *logindex.Summary) (bool, error) { return true, s.names.learn(ctx, part.Spaces) }
	seen := 0
	for stretch := range a.Index.Read(ctx, query) {
		if stretch.Err != nil {
			return
		}
		for l := range stretch.Lines {
			seen++
			from, to, err := s.names.placesOf(ctx, l.Act)
			if err != nil || seen > guessLines {
				return
			}
			s.scope.consider(from, s.names)
			s.scope.consider(to, s.names)
		}
	}
}

// newSearch also does what only the first page needs.
func (a *Auditor) newSearch(ctx context.Context, f Filter, start logPlace) (*logSearch, error) {
	v, err := a.Views.FreshView(ctx)
	if err != nil {
		return nil, err
	}
	s := &logSearch{Filter: f, names: newPathNamer(a.Ledger, v), unconfirmed: start.unconfirmed}
	s.scope, err = newScope(ctx, f, s.names)
	if err != nil {
		return nil, err
	}
	if f.Cursor != "" {
		return s, nil
	}
	s.unconfirmed = !s.scope.isCertain()
	s.noteSettings()
	return s, a.checkActors(ctx, f)
}

// logSearch fills one page.
type logSearch struct {
	Filter
	names       *pathNamer
	scope       *scope
	unconfirmed bool // see logPlace
	page        LogPage

	blocks, bytes int // fetched from the ledger
	indexBytes    int
}

// wants reports whether a part of the index can have a line that examine would do anything with.
func (s *logSearch) wants(ctx context.Context, part *logindex.Summary) (bool, error) {
	mayNote := s.mayNeedNotes(part)
	if !s.mayAllow(part) && !mayNote && !s.unconfirmed {
		return false, nil
	}
	if s.scope.tag != "" && !logindex.MayHave(part, s.scope.tag) && !mayNote {
		return false, nil
	}
	if err := s.names.learn(ctx, part.Spaces); err != nil {
		return false, err
	}
	inSpace := func(id record.ID) bool { return s.names.spaces[id] == s.scope.space }
	return s.scope.space == "" || slices.ContainsFunc(part.Spaces, inSpace), nil
}

// add takes the matching lines of a stretch from start on, and sets Next if the page ends.
func (s *logSearch) add(ctx context.Context, stretch logindex.Stretch, start logPlace) error {
	if s.blocks == logPageBlocks || s.bytes >= logPageBytes || s.indexBytes >= logPageIndexBytes {
		s.endAt(stretch.Start, 0)
		return nil
	}
	_, beforeSnapshot := errors.AsType[*ledger.SnapshotError](stretch.Err)
	switch {
	case beforeSnapshot && len(s.page.Entries) > 0: // deliver those, and fail on the next page
		s.endAt(stretch.Start, 0)
		return nil
	case beforeSnapshot && !s.NewestFirst:
		return fmt.Errorf("reading block %d: %w; ask for the newest entries first", stretch.Start, stretch.Err)
	case stretch.Err != nil:
		return fmt.Errorf("reading block %d: %w", stretch.Start, stretch.Err)
	case stretch.Fetched:
		s.blocks++
		s.bytes += stretch.Bytes
	default:
		s.indexBytes += stretch.Bytes
	}
	for l := range stretch.Lines {
		passed := l.Block == start.block && l.Place < start.line
		if passed || !s.mayMatter(l) {
			continue
		}
		entry, matches, err := s.examine(ctx, l)
		if err != nil {
			return err
		}
		if !matches {
			continue
		}
		if len(s.page.Entries) == s.Limit {
			s.endAt(l.Block, l.Place)
			return nil
		}
		s.page.Entries = append(s.page.Entries, entry)
	}
	return nil
}

func (s *logSearch) endAt(block uint64, line int) {
	s.page.Next = s.cursor(logPlace{block: block, line: line, unconfirmed: s.unconfirmed})
}

// mayMatter is a quick test that every line passes which could be an entry, need a note, or confirm the scope.
func (s *logSearch) mayMatter(l *logindex.Line) bool {
	if l.Action == record.ActSpaceSet {
		return true
	}
	if s.scope.tag != "" && !l.MayTouch(s.scope.tag) {
		return false
	}
	movesHere := l.Action == record.ActMove && s.Path != ""
	return s.unconfirmed || movesHere || s.allows(l)
}

// examine learns what it can from a line, and returns its entry if the filter lets it through.
func (s *logSearch) examine(ctx context.Context, l *logindex.Line) (entry LogEntry, matches bool, err error) {
	from, to, err := s.names.placesOf(ctx, l.Act)
	if err != nil {
		return LogEntry{}, false, err
	}
	s.noteLine(l, from, to)
	if !s.scope.holds(from) && !s.scope.holds(to) {
		return LogEntry{}, false, nil
	}
	s.unconfirmed = false
	if !s.allows(l) {
		return LogEntry{}, false, nil
	}
	own := strings.Clone
	return LogEntry{
		Time: l.Time, Block: l.Block, Tx: own(l.Tx), Member: own(l.Actor), Org: own(l.Org), Action: own(string(l.Action)),
		Space: from.space, Path: s.names.show(from.space, l.Path), To: s.names.show(to.space, l.To),
		Target: own(l.Target), Detail: own(l.Detail), Version: l.Version, Size: l.Size,
	}, true, nil
}
