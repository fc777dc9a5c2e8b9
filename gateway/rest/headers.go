package rest

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
	"unicode"

	"github.com/decstore/decstore/internal/fault"
)

// span is the part of a file to send.
type span struct {
	offset, length int64
	partial        bool
}

// parseRange applies a Range header to a file's size. As HTTP allows, it gives the
// whole file for other units and for several ranges.
func parseRange(header string, size int64) (span, error) {
	unit, spec, _ := strings.Cut(header, "=")
	if !strings.EqualFold(unit, "bytes") || strings.Contains(spec, ",") {
		return span{length: size}, nil
	}
	from, to, dash := strings.Cut(strings.TrimSpace(spec), "-")
	first, firstOK := position(from)
	last, lastOK := position(to)
	switch {
	case from == "" && lastOK && last > 0 && size == 0:
		return span{}, nil
	case from == "" && lastOK:
		first, last = size-min(last, size), math.MaxInt64
	case firstOK && dash && to == "":
		last = math.MaxInt64
	case !firstOK || !lastOK || last < first:
		return span{}, refuse(http.StatusRequestedRangeNotSatisfiable, fault.Invalid, "%.60q is not a range like bytes=0-99", header)
	}
	if first >= size {
		return span{}, refuse(http.StatusRequestedRangeNotSatisfiable, fault.Invalid, "the range is outside the file's %d bytes", size)
	}
	return span{first, min(last, size-1) - first + 1, true}, nil
}

// position reads a byte's position. One too large to count is still past the end.
func position(digits string) (int64, bool) {
	n, err := strconv.ParseUint(digits, 10, 63)
	return int64(n), err == nil || errors.Is(err, strconv.ErrRange)
}

// matches reports whether an If-Match or If-None-Match header names an ETag, which
// is empty for a file that does not exist. It accepts tags without their quotes.
func matches(header []string, etag string, weak bool) bool {
	for tag := range strings.SplitSeq(strings.Join(header, ","), ",") {
		if tag = strings.TrimSpace(tag); weak {
			tag = strings.TrimPrefix(tag, "W/")
		}
		if etag != "" && (tag == "*" || tag == etag || tag == quoted(etag)) {
			return true
		}
	}
	return false
}

func quoted(etag string) string { return `"` + etag + `"` }

// attachment returns a Content-Disposition for a name that another organisation
// chose. Characters that reorder text or separate folders do not survive.
func attachment(name string) string {
	var plain, encoded strings.Builder
	for _, r := range name {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) || r == '\\' {
			r = '_'
		}
		switch {
		case r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("._-", r)):
			plain.WriteRune(r)
			encoded.WriteRune(r)
			continue
		case strings.ContainsRune(" ()+#,", r):
			plain.WriteRune(r)
		default:
			plain.WriteByte('_')
		}
		for _, b := range []byte(string(r)) {
			fmt.Fprintf(&encoded, "%%%02X", b)
		}
	}
	return fmt.Sprintf(`attachment; filename="%s"; filename*=UTF-8''%s`, &plain, &encoded)
}
