package front

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"

	"github.com/decstore/decstore/internal/fault"
)

// Span is the part of a file to send.
type Span struct {
	Offset, Length int64
	// Partial says that a range chose it, so the status is 206.
	Partial bool
}

// ContentRange returns the header for a partial span of a file of the given size.
func (s Span) ContentRange(size int64) string {
	return fmt.Sprintf("bytes %d-%d/%d", s.Offset, s.Offset+s.Length-1, size)
}

// ParseRange applies a Range header to a file's size. As HTTP allows, it gives the
// whole file for other units and for several ranges. Its errors have the status 416.
func ParseRange(header string, size int64) (Span, error) {
	unit, spec, _ := strings.Cut(header, "=")
	if !strings.EqualFold(unit, "bytes") || strings.Contains(spec, ",") {
		return Span{Length: size}, nil
	}
	from, to, hasDash := strings.Cut(strings.TrimSpace(spec), "-")
	first, firstOK := position(from)
	last, lastOK := position(to)
	switch {
	case from == "" && lastOK:
		return suffix(last, size)
	case firstOK && hasDash && to == "":
		return between(first, math.MaxInt64, size)
	case firstOK && lastOK && first <= last:
		return between(first, last, size)
	}
	return Span{}, Refuse(http.StatusRequestedRangeNotSatisfiable, fault.Invalid, "%.60q is not a range like bytes=0-99", header)
}

// suffix returns the last bytes of a file. Those of an empty file are the whole file.
func suffix(length, size int64) (Span, error) {
	if size == 0 && length > 0 {
		return Span{}, nil
	}
	return between(size-min(length, size), math.MaxInt64, size)
}

// between includes both ends, and stops at the end of the file.
func between(first, last, size int64) (Span, error) {
	if first >= size {
		return Span{}, Refuse(http.StatusRequestedRangeNotSatisfiable, fault.Invalid, "the range is outside the file's %d bytes", size)
	}
	return Span{Offset: first, Length: min(last, size-1) - first + 1, Partial: true}, nil
}

// position reads a byte's position. One too large to count is still past the end.
func position(digits string) (int64, bool) {
	n, err := strconv.ParseUint(digits, 10, 63)
	return int64(n), err == nil || errors.Is(err, strconv.ErrRange)
}
