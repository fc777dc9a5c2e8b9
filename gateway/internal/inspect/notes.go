package inspect

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway/internal/logindex"
	"github.com/decstore/decstore/internal/record"
)

// The kinds of a Note.
const (
	NoteReadsNotLogged = "reads_not_logged"
	NoteMovedHere      = "moved_here"
)

// maxNotes bounds the notes of each kind on a page.
const maxNotes = 20

// startedLoggingReads is the detail of the act that turns the logging of reads on.
const startedLoggingReads = "log-reads true"

// Note says why the entries may not be the whole answer.
type Note struct {
	Kind    string
	Message string
	Path    string
}

func (s *logSearch) note(kind, path, format string, args ...any) {
	n := Note{Kind: kind, Path: path, Message: fmt.Sprintf(format, args...)}
	alike := 0
	for _, other := range s.page.Notes {
		if other.Kind == kind {
			alike++
		}
	}
	if alike < maxNotes && !slices.Contains(s.page.Notes, n) {
		s.page.Notes = append(s.page.Notes, n)
	}
}

// asksAboutReads is true for the history of a path too, which would seem to show that nobody read it.
func (f *Filter) asksAboutReads() bool {
	return f.Action == string(record.ActRead) || (f.Action == "" && f.Path != "")
}

// noteSettings says what follows from the space's present settings.
func (s *logSearch) noteSettings() {
	live := s.scope.live
	switch {
	case !s.asksAboutReads():
	case live == nil:
		s.note(NoteReadsNotLogged, "", "Reads are logged only in a space that is set to log them, so there may have been others.")
	case live.LogReads:
	case live.LoggedReads:
		s.note(NoteReadsNotLogged, "/"+live.Name, "The space %q no longer logs reads, so the log cannot say who has read its files since.", live.Name)
	default:
		s.note(NoteReadsNotLogged, "/"+live.Name, "The space %q does not log reads, so the log cannot say who has read its files.", live.Name)
	}
}

// mayNeedNotes is true if noteLine has something to say of any line of a part.
func (s *logSearch) mayNeedNotes(part *logindex.Summary) bool {
	mayStartLogging := s.asksAboutReads() && logindex.MayHave(part, record.ActSpaceSet)
	mayReachScope := s.scope.tag == "" || logindex.MayHave(part, s.scope.tag)
	mayMoveIn := s.Path != "" && mayReachScope && logindex.MayHave(part, record.ActMove)
	return part.Overlaps(s.Since, time.Time{}) && (mayStartLogging || mayMoveIn)
}

// noteLine says what a line means for the answer, whether or not the filter lets it through.
func (s *logSearch) noteLine(l *logindex.Line, from, to place) {
	if l.Time.Before(s.Since) {
		return
	}
	startsLogging := l.Action == record.ActSpaceSet && l.Detail == startedLoggingReads
	if startsLogging && s.asksAboutReads() && from.space == s.scope.space {
		s.note(NoteReadsNotLogged, "/"+from.space, "The space %q began to log reads at %s. Those made while it did not are not in the log.",
			from.space, l.Time.UTC().Format(time.RFC3339))
	}
	movesIn := l.Action == record.ActMove && s.scope.holds(to) && !s.scope.holds(from)
	if movesIn && s.Path != "" {
		earlier := s.formerPath(from, to)
		s.note(NoteMovedHere, earlier, "What is here was moved from %q, wholly or in part. What happened before is logged under that path.", earlier)
	}
}

// formerPath returns where a file came from, or its folder if that seems to have moved whole.
func (s *logSearch) formerPath(from, to place) string {
	before := s.names.show(from.space, from.opaque)
	after := strings.Split(s.names.show(to.space, to.opaque), "/")
	below := after[min(1+max(s.scope.depth, 1), len(after)):]
	if len(below) == 0 {
		return before
	}
	if folder, same := strings.CutSuffix(before, record.JoinPath(below)); same && strings.Contains(folder, "/") {
		return folder
	}
	return before
}
