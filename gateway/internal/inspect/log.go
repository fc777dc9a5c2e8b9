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
	v, err := a.Views.FreshView(ctx)
	if err != nil {
		return LogPage{}, err
	}
	s := logSearch{Filter: f, chaincode: a.Chaincode, names: newPathNamer(a.Ledger, v)}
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
	return s.page, nil
}

// logSearch fills one page.
type logSearch struct {
	Filter
	chaincode     string
	names         *pathNamer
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
		s.page.Next = s.cursor(logPlace{block: b.number})
		return nil
	}
	_, beforeSnapshot := errors.AsType[*ledger.SnapshotError](b.err)
	switch {
	case beforeSnapshot && len(s.page.Entries) > 0: // deliver those, and fail on the next page
		s.page.Next = s.cursor(logPlace{block: b.number})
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
		l := lines[i]
		if !s.allows(l) {
			continue
		}
		from, to, err := s.names.spacesOf(ctx, l.Act)
		if err != nil {
			return err
		}
		if s.Space != "" && s.Space != from && s.Space != to {
			continue
		}
		if len(s.page.Entries) == s.Limit {
			s.page.Next = s.cursor(logPlace{block: b.number, line: i})
			return nil
		}
		s.page.Entries = append(s.page.Entries, LogEntry{
			Time: l.Time, Block: b.number, Tx: l.Tx, Member: l.Actor, Org: l.Org, Action: string(l.Action),
			Space: from, Path: s.names.show(from, l.Path), To: s.names.show(to, l.To),
			Target: l.Target, Detail: l.Detail, Version: l.Version, Size: l.Size,
		})
	}
	return nil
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
