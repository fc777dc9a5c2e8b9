package inspect

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway/internal/logindex"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	// MaxLogPage is the most entries that one page of the audit log holds.
	MaxLogPage     = 1000
	defaultLogPage = 100
)

// Filter chooses entries of the audit log. An empty field allows all.
type Filter struct {
	Member, Org   string
	Space, Action string
	Path          string
	Since, Until  time.Time
	Limit         int
	Cursor        string
	NewestFirst   bool
}

// Actions returns every action that the audit log can hold.
func Actions() []string {
	var names []string
	for _, action := range record.Actions() {
		names = append(names, string(action))
	}
	return names
}

// clean checks the filter, and puts its limit and its space in their usual form.
func (f *Filter) clean() (err error) {
	switch {
	case f.Action != "" && !slices.Contains(Actions(), f.Action):
		return fault.New(fault.Invalid, "%.40q is not an action: use one of %s", f.Action, strings.Join(Actions(), ", "))
	case f.Limit < 0:
		return fault.New(fault.Invalid, "the limit cannot be negative")
	case !f.Until.IsZero() && f.Until.Before(f.Since):
		return fault.New(fault.Invalid, "the period ends before it starts")
	}
	f.Limit = min(cmp.Or(f.Limit, defaultLogPage), MaxLogPage)
	if f.Space != "" {
		f.Space, err = record.CleanName(strings.Trim(f.Space, "/"))
	}
	return err
}

// allows applies all of the filter but its space and its path.
func (f *Filter) allows(l *logindex.Line) bool {
	matches := func(want, got string) bool { return want == "" || want == got }
	tooLate := !f.Until.IsZero() && !l.Time.Before(f.Until)
	inPeriod := !l.Time.Before(f.Since) && !tooLate
	return inPeriod && matches(f.Member, l.Actor) && matches(f.Org, l.Org) && matches(f.Action, string(l.Action))
}

// mayAllow is true if allows is for any line of a part.
func (f *Filter) mayAllow(part *logindex.Summary) bool {
	mayMatch := func(want string) bool { return want == "" || logindex.MayHave(part, want) }
	return part.Overlaps(f.Since, f.Until) && mayMatch(f.Member) && mayMatch(f.Org) && mayMatch(f.Action)
}

// logPlace is a block, and how many of its lines have been passed in the order of reading.
type logPlace struct {
	block uint64
	line  int
	// unconfirmed says that no line so far has shown that the filter's space or path ever existed.
	unconfirmed bool
}

// unconfirmedMark ends the cursor of a place that is unconfirmed.
const unconfirmedMark = "-u"

func (f *Filter) cursorFormat() string {
	if f.NewestFirst {
		return "down-%d-%d"
	}
	return "up-%d-%d"
}

func (f *Filter) cursor(at logPlace) string {
	cursor := fmt.Sprintf(f.cursorFormat(), at.block, at.line)
	if at.unconfirmed {
		cursor += unconfirmedMark
	}
	return cursor
}

// start returns where a page starts, and how many blocks there are from there on.
func (f *Filter) start(height uint64) (at logPlace, left uint64, err error) {
	if f.Cursor != "" {
		at.unconfirmed = strings.HasSuffix(f.Cursor, unconfirmedMark)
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
