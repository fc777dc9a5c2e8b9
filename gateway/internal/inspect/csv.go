package inspect

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/decstore/decstore/internal/record"
)

// WriteCSV writes entries as CSV, after a line of column names if header is set.
// Names come from other organisations, so wherever a spreadsheet could see the start
// of a formula an apostrophe is put first, and control characters are spelled out.
func WriteCSV(w io.Writer, entries []LogEntry, header bool) error {
	out := csv.NewWriter(w)
	if header {
		_ = out.Write([]string{"time", "block", "tx", "member", "org", "action", "space", "path", "to", "target", "detail", "version", "size"})
	}
	for _, e := range entries {
		row := []string{
			e.Time.UTC().Format(time.RFC3339Nano), strconv.FormatUint(e.Block, 10), e.Tx,
			e.Member, e.Org, e.Action, e.Space, e.Path, e.To, e.Target, e.Detail, "", "",
		}
		if e.Version != 0 {
			row[11] = strconv.Itoa(e.Version)
		}
		if e.Size != 0 || e.Action == string(record.ActPut) || e.Action == string(record.ActRead) {
			row[12] = strconv.FormatInt(e.Size, 10)
		}
		for i, cell := range row {
			row[i] = textCell(cell)
		}
		_ = out.Write(row) // Error reports it
	}
	out.Flush()
	return out.Error()
}

// textCell also guards what follows a semicolon, which starts a cell for the
// spreadsheets of half the world.
func textCell(cell string) string {
	var b strings.Builder
	for _, r := range cell {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	parts := strings.Split(b.String(), ";")
	for i, part := range parts {
		first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(part, func(r rune) bool { return r == '"' || unicode.IsSpace(r) }))
		if strings.ContainsRune("=+-@＝＋－＠", first) {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
}
