package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/decstore/decstore/gateway"
)

// print writes a result as JSON under --json, and otherwise has text write it,
// with tabs between columns.
func (a *app) print(result any, text func(w io.Writer)) error {
	if a.json {
		out := json.NewEncoder(os.Stdout)
		out.SetIndent("", "  ")
		out.SetEscapeHTML(false)
		return out.Encode(result)
	}
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	text(w)
	return w.Flush()
}

// done reports a change in one line, or as the fields given.
func (a *app) done(result any, format string, args ...any) error {
	return a.print(result, func(w io.Writer) { fmt.Fprintln(w, oneLine(fmt.Sprintf(format, args...))) })
}

// partly names each part that failed in a command on many files, and returns err.
func (a *app) partly(done int, err error) error {
	failed := gateway.Failures(err)
	if a.json && len(failed) > 0 {
		return errors.Join(err, a.print(fields{"files": done, "failed": failed}, nil))
	}
	noteFailures(failed)
	return err
}

func noteFailures(failed []gateway.Failure) {
	if len(failed) > 1 { // the command's error names one
		for _, f := range failed {
			note("failed: %s", f.Error)
		}
	}
}

// fields is a JSON result that has no type of its own.
type fields = map[string]any

// note tells the user something beside the result.
func note(format string, args ...any) { fmt.Fprintln(os.Stderr, oneLine(fmt.Sprintf(format, args...))) }

// inert reports whether a terminal shows r as itself. Controls and the characters
// that reorder text are not inert; the joiners that some scripts need are.
func inert(r rune) bool {
	return unicode.IsGraphic(r) || r == '\u200c' || r == '\u200d'
}

// show returns a name as text. Names come from other organisations, so one that a
// terminal would act on is quoted.
func show(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return !inert(r) }) {
		return strconv.Quote(name)
	}
	return name
}

// oneLine is show for a message that may hold such text.
func oneLine(message string) string {
	var b strings.Builder
	for _, r := range strings.ReplaceAll(message, "\n", "; ") {
		if quoted := strconv.QuoteRuneToASCII(r); inert(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(quoted[1 : len(quoted)-1])
		}
	}
	return b.String()
}

func when(t time.Time) string { return t.Local().Format(time.DateTime) }

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return strconv.Itoa(n) + " " + noun + "s"
}
