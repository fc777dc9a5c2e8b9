package gateway

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

const (
	// MaxAuditPage is the most entries that one page of the audit log holds.
	MaxAuditPage     = 1000
	defaultAuditPage = 100
	// A page ends, full or not, once this many blocks or bytes have been searched.
	auditPageBlocks = 1000
	auditPageBytes  = 64 << 20
)

// AuditFilter chooses entries of the audit log. An empty field allows all.
type AuditFilter struct {
	// Member and Org are who acted. A storage node acts as "node:ID".
	Member, Org string
	// Space is a name, and matches removed spaces too. Action is one of AuditActions.
	Space, Action string
	// Since is included and Until is not.
	Since, Until time.Time
	// Limit is the most entries in the page: 100 if it is 0, and MaxAuditPage at most.
	Limit int
	// Cursor is the Next of the page before.
	Cursor      string
	NewestFirst bool
}

// AuditEntry is one thing that a valid transaction did.
type AuditEntry struct {
	// Time is by the submitter's clock. Only Block and the order of entries say what came first.
	Time   time.Time `json:"time"`
	Block  uint64    `json:"block"`
	Tx     string    `json:"tx"`
	Member string    `json:"member"`
	Org    string    `json:"org"`
	Action string    `json:"action"`
	Space  string    `json:"space,omitempty"`
	// Path, and To for a move, start with HiddenPrefix if the viewer has no key to them.
	Path string `json:"path,omitempty"`
	To   string `json:"to,omitempty"`
	// Target is the member, role or node that was acted on.
	Target  string `json:"target,omitempty"`
	Detail  string `json:"detail,omitempty"`
	Version int    `json:"version,omitempty"`
	Size    int64  `json:"size,omitempty"`
}

// AuditPage is a part of the audit log. The work for a page is bounded, so it may be
// short or empty although more follows: the log ends only when Next is empty.
type AuditPage struct {
	Entries []AuditEntry `json:"entries"`
	Next    string       `json:"next,omitempty"`
}

// AuditActions returns every action that the audit log can hold.
func AuditActions() []string {
	var names []string
	for _, action := range []record.Action{
		record.ActPut, record.ActRead, record.ActRemove, record.ActMove, record.ActGrant, record.ActRevoke,
		record.ActSpaceCreate, record.ActSpaceRemove, record.ActSpaceRekey,
		record.ActMemberEnrol, record.ActMemberRenew, record.ActMemberRevoke, record.ActMemberAuditor,
		record.ActRoleCreate, record.ActRoleAdd, record.ActRoleRemove, record.ActRoleDelete,
		record.ActNodeRegister, record.ActNodeResize, record.ActNodeDrain, record.ActNodeLost,
		record.ActNodeReturn, record.ActNodeRetire, record.ActDiskMove,
	} {
		names = append(names, string(action))
	}
	return names
}

// AuditLog returns one page of who did what, read from the valid transactions in the
// ledger's blocks. Any member may read it.
func (c *Client) AuditLog(ctx context.Context, f AuditFilter) (AuditPage, error) {
	if err := f.clean(); err != nil {
		return AuditPage{}, err
	}
	conn, err := c.dir.Connection()
	if err != nil {
		return AuditPage{}, err
	}
	height, err := c.ledger.Height(ctx)
	if err != nil {
		return AuditPage{}, err
	}
	start, left, err := f.start(height)
	if err != nil {
		return AuditPage{}, err
	}
	v, err := c.viewSince(ctx, time.Now())
	if err != nil {
		return AuditPage{}, err
	}
	s := logSearch{AuditFilter: f, chaincode: conn.Chaincode, names: newPathNamer(c, v), page: AuditPage{Entries: []AuditEntry{}}}
	for b := range c.readBlocks(ctx, start.block, left, f.NewestFirst) {
		if err := s.add(ctx, b, start.line); err != nil {
			return AuditPage{}, err
		}
		if start.line = 0; s.page.Next != "" {
			break
		}
	}
	return s.page, nil
}

func (f *AuditFilter) clean() (err error) {
	switch {
	case f.Action != "" && !slices.Contains(AuditActions(), f.Action):
		return fault.New(fault.Invalid, "%.40q is not an action: use one of %s", f.Action, strings.Join(AuditActions(), ", "))
	case f.Limit < 0:
		return fault.New(fault.Invalid, "the limit cannot be negative")
	case !f.Until.IsZero() && f.Until.Before(f.Since):
		return fault.New(fault.Invalid, "the period ends before it starts")
	case f.Member != "" && !strings.HasPrefix(f.Member, nodeapi.NodeCaller):
		if _, err := record.OrgOf(f.Member); err != nil || record.IsRole(f.Member) {
			return fault.New(fault.Invalid, "%.140q is neither a member (NAME@ORG) nor a node (node:ID)", f.Member)
		}
	}
	if f.Limit = min(cmp.Or(f.Limit, defaultAuditPage), MaxAuditPage); f.Space != "" {
		f.Space, err = record.CleanName(strings.Trim(f.Space, "/"))
	}
	return err
}

// logPlace is a block, and how many of its lines have been passed in the order of reading.
type logPlace struct {
	block uint64
	line  int
}

func (f *AuditFilter) cursorFormat() string {
	if f.NewestFirst {
		return "down-%d-%d"
	}
	return "up-%d-%d"
}

func (f *AuditFilter) cursor(at logPlace) string {
	return fmt.Sprintf(f.cursorFormat(), at.block, at.line)
}

// start returns where a page starts, and how many blocks there are from there on.
func (f *AuditFilter) start(height uint64) (at logPlace, left uint64, err error) {
	if f.Cursor != "" {
		_, err := fmt.Sscanf(f.Cursor, f.cursorFormat(), &at.block, &at.line)
		if err != nil || at.line < 0 || at.block >= height || f.cursor(at) != f.Cursor {
			return at, 0, fault.New(fault.Invalid, "%.60q is not a cursor of this log in this order", f.Cursor)
		}
	} else if f.NewestFirst {
		at.block = height - 1
	}
	if f.NewestFirst {
		return at, at.block + 1, nil
	}
	return at, height - at.block, nil
}

// logSearch fills one page.
type logSearch struct {
	AuditFilter
	chaincode     string
	names         *pathNamer
	page          AuditPage
	blocks, bytes int
}

type logLine struct {
	*audit.Deed
	record.Act
}

// add takes the matching lines of a block after the first skip, and sets Next if the page ends.
func (s *logSearch) add(ctx context.Context, b fetchedBlock, skip int) error {
	if s.blocks == auditPageBlocks || s.bytes >= auditPageBytes {
		s.page.Next = s.cursor(logPlace{block: b.number})
		return nil
	}
	if b.err != nil {
		return fmt.Errorf("reading block %d: %w", b.number, b.err)
	}
	s.blocks, s.bytes = s.blocks+1, s.bytes+proto.Size(b.Block)
	lines, err := s.linesOf(b)
	if err != nil {
		return err
	}
	for i := skip; i < len(lines); i++ {
		if !s.allows(lines[i]) {
			continue
		}
		from, to, err := s.names.spacesOf(ctx, lines[i].Act)
		switch {
		case err != nil:
			return err
		case s.Space != "" && s.Space != from && s.Space != to:
			continue
		case len(s.page.Entries) == s.Limit:
			s.page.Next = s.cursor(logPlace{b.number, i})
			return nil
		}
		l := lines[i]
		s.page.Entries = append(s.page.Entries, AuditEntry{
			Time: l.Time, Block: b.number, Tx: l.Tx, Member: l.Actor, Org: l.Org, Action: string(l.Action),
			Space: from, Path: s.names.show(from, l.Path), To: s.names.show(to, l.To),
			Target: l.Target, Detail: l.Detail, Version: l.Version, Size: l.Size,
		})
	}
	return nil
}

func (s *logSearch) linesOf(b fetchedBlock) (lines []logLine, err error) {
	deeds, err := audit.Deeds(b.Block, s.chaincode)
	for i := range deeds {
		for _, act := range deeds[i].Acts {
			lines = append(lines, logLine{&deeds[i], act})
		}
	}
	if s.NewestFirst {
		slices.Reverse(lines)
	}
	return lines, err
}

// allows applies all of the filter but its space.
func (f *AuditFilter) allows(l logLine) bool {
	return (f.Member == "" || f.Member == l.Actor) && (f.Org == "" || f.Org == l.Org) &&
		(f.Action == "" || f.Action == string(l.Action)) &&
		!l.Time.Before(f.Since) && (f.Until.IsZero() || l.Time.Before(f.Until))
}
