package gateway

import (
	"context"
	"io"
	"time"

	"github.com/decstore/decstore/gateway/internal/inspect"
	"github.com/decstore/decstore/internal/record"
)

// MaxAuditPage is the most entries that one page of the audit log holds: 1,000.
const MaxAuditPage = inspect.MaxLogPage

// HiddenPrefix is "hidden:". It starts a path in the audit log whose names the viewer has no key to.
// The space's name follows, then a tag for each level that is the same for every
// viewer. No file can be named to look so, since a real path starts with a slash.
const HiddenPrefix = inspect.HiddenPrefix

// AuditFilter chooses entries of the audit log. An empty field allows all.
type AuditFilter struct {
	// Member and Org are who acted. A storage node acts as "node:ID".
	Member, Org string
	// Space is a name, and matches removed spaces too. Action is one of AuditActions.
	Space, Action string
	// Path keeps what happened at or below it, and moves in or out. It is a path whose names
	// the member has the key to, or one with HiddenPrefix as an entry shows it.
	Path string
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
	// Notes may come on any page. Show them with the entries.
	Notes []AuditNote `json:"notes,omitempty"`
}

// AuditNote says why the entries may not be the whole answer to a filter.
type AuditNote struct {
	// Kind is "reads_not_logged" where reads are not or were not always logged, and
	// "moved_here" where earlier entries are under another path.
	Kind    string `json:"kind"`
	Message string `json:"message"`
	// Path is the space that does not log reads, or the path before the move.
	Path string `json:"path,omitempty"`
}

// AuditActions returns every action that the audit log can hold.
func AuditActions() []string { return inspect.Actions() }

// AuditLog returns one page of who did what, read from the valid transactions in the
// ledger's blocks. Any member may read it. What has been read is kept in an index in the
// client's folder, which makes later calls quick and can be deleted at any time.
//
// A member, organisation, space or path that the ledger has never had is ErrNotFound. For a
// space or a path that may come after some empty pages.
func (c *Client) AuditLog(ctx context.Context, f AuditFilter) (AuditPage, error) {
	f.Member = record.LedgerName(f.Member)
	page, err := c.auditor.Log(ctx, inspect.Filter(f))
	entries := each(page.Entries, func(e inspect.LogEntry) AuditEntry {
		e.Member = record.ReadableName(e.Member)
		e.Target = record.ReadableName(e.Target)
		e.Detail = record.ReadableNames(e.Detail)
		return AuditEntry(e)
	})
	notes := each(page.Notes, func(n inspect.Note) AuditNote { return AuditNote(n) })
	return AuditPage{Entries: entries, Next: page.Next, Notes: notes}, err
}

// WriteAuditCSV writes entries as CSV, after a line of column names if header is set.
// Names come from other organisations, so wherever a spreadsheet could see the start
// of a formula an apostrophe is put first, and control characters are spelled out.
func WriteAuditCSV(w io.Writer, entries []AuditEntry, header bool) error {
	return inspect.WriteCSV(w, each(entries, func(e AuditEntry) inspect.LogEntry { return inspect.LogEntry(e) }), header)
}
