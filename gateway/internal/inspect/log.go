package inspect

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// A page ends, full or not, once this many blocks or bytes have been searched.
const (
	logPageBlocks = 1000
	logPageBytes  = 64 << 20
)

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
	skip := start.line
	for b := range a.readBlocks(ctx, start.block, left, f.NewestFirst) {
		if err := s.add(ctx, b, skip); err != nil {
			return LogPage{}, err
		}
		if s.page.Next != "" {
			break
		}
		skip = 0
	}
	if s.unconfirmed && s.page.Next == "" {
		return LogPage{}, s.scope.errUnknown()
	}
	return s.page, nil
}

// newSearch also does what only the first page needs.
func (a *Auditor) newSearch(ctx context.Context, f Filter, start logPlace) (*logSearch, error) {
	v, err := a.Views.FreshView(ctx)
	if err != nil {
		return nil, err
	}
	s := &logSearch{Filter: f, chaincode: a.Chaincode, names: newPathNamer(a.Ledger, v), unconfirmed: start.unconfirmed}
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
	chaincode     string
	names         *pathNamer
	scope         *scope
	unconfirmed   bool // see logPlace
	page          LogPage
	blocks, bytes int
}

type logLine struct {
	*audit.Deed
	record.Act
}

// add takes the matching lines of a block after the first skip, and sets Next if the page ends.
func (s *logSearch) add(ctx context.Context, b fetchedBlock, skip int) error {
	if s.blocks == logPageBlocks || s.bytes >= logPageBytes {
		s.endAt(b.number, 0)
		return nil
	}
	_, beforeSnapshot := errors.AsType[*ledger.SnapshotError](b.err)
	switch {
	case beforeSnapshot && len(s.page.Entries) > 0: // deliver those, and fail on the next page
		s.endAt(b.number, 0)
		return nil
	case beforeSnapshot && !s.NewestFirst:
		return fmt.Errorf("reading block %d: %w; ask for the newest entries first", b.number, b.err)
	case b.err != nil:
		return fmt.Errorf("reading block %d: %w", b.number, b.err)
	}
	s.blocks++
	s.bytes += proto.Size(b.Block)
	lines, err := s.linesOf(b)
	if err != nil {
		return err
	}
	for i := skip; i < len(lines); i++ {
		entry, matches, err := s.examine(ctx, lines[i])
		if err != nil {
			return err
		}
		if !matches {
			continue
		}
		if len(s.page.Entries) == s.Limit {
			s.endAt(b.number, i)
			return nil
		}
		entry.Block = b.number
		s.page.Entries = append(s.page.Entries, entry)
	}
	return nil
}

func (s *logSearch) endAt(block uint64, line int) {
	s.page.Next = s.cursor(logPlace{block: block, line: line, unconfirmed: s.unconfirmed})
}

// examine learns what it can from a line, and returns its entry if the filter lets it through.
func (s *logSearch) examine(ctx context.Context, l logLine) (entry LogEntry, matches bool, err error) {
	allowed := s.allows(l)
	mayNeedNote := l.Action == record.ActMove || l.Action == record.ActSpaceSet
	if !allowed && !mayNeedNote && !s.unconfirmed {
		return LogEntry{}, false, nil
	}
	from, to, err := s.names.placesOf(ctx, l.Act)
	if err != nil {
		return LogEntry{}, false, err
	}
	s.noteLine(l, from, to)
	inScope := s.scope.holds(from) || s.scope.holds(to)
	if inScope {
		s.unconfirmed = false
	}
	if s.unconfirmed {
		s.scope.consider(from, s.names)
		s.scope.consider(to, s.names)
	}
	if !allowed || !inScope {
		return LogEntry{}, false, nil
	}
	return LogEntry{
		Time: l.Time, Tx: l.Tx, Member: l.Actor, Org: l.Org, Action: string(l.Action),
		Space: from.space, Path: s.names.show(from.space, l.Path), To: s.names.show(to.space, l.To),
		Target: l.Target, Detail: l.Detail, Version: l.Version, Size: l.Size,
	}, true, nil
}

func (s *logSearch) linesOf(b fetchedBlock) ([]logLine, error) {
	deeds, err := audit.Deeds(b.Block, s.chaincode)
	if err != nil {
		return nil, err
	}
	var lines []logLine
	for i := range deeds {
		for _, act := range deeds[i].Acts {
			lines = append(lines, logLine{&deeds[i], act})
		}
	}
	if s.NewestFirst {
		slices.Reverse(lines)
	}
	return lines, nil
}
