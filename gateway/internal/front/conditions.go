package front

import (
	"net/http"
	"strings"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

// Version is what a request's conditions are tested against. The zero Version stands
// for a file that does not exist.
type Version struct {
	// ETag has no quotes.
	ETag     string
	Modified time.Time
}

// SetHeaders tells the caller what to send in a later condition.
func (v Version) SetHeaders(h http.Header) {
	h.Set("ETag", quoted(v.ETag))
	h.Set("Last-Modified", v.Modified.UTC().Format(http.TimeFormat))
}

// modifiedAfter compares whole seconds, since an HTTP date has no fraction.
func (v Version) modifiedAfter(date time.Time) bool {
	return v.Modified.Truncate(time.Second).After(date)
}

// Conditions are a request's conditional headers. They are tested in the order of
// RFC 9110, section 13.2.2, in which a date counts only where no ETag is given.
type Conditions struct {
	match, noneMatch               []string
	unmodifiedSince, modifiedSince []string
	ifRange                        string
}

// ConditionsOf reads a request's conditions.
func ConditionsOf(h http.Header) Conditions {
	return Conditions{
		match:           h.Values("If-Match"),
		noneMatch:       h.Values("If-None-Match"),
		unmodifiedSince: h.Values("If-Unmodified-Since"),
		modifiedSince:   h.Values("If-Modified-Since"),
		ifRange:         h.Get("If-Range"),
	}
}

// CheckRead tests a GET or HEAD. It fails with Precondition, or says whether the
// answer is 304.
func (c Conditions) CheckRead(v Version) (notModified bool, err error) {
	if err := c.checkUnchanged(v); err != nil {
		return false, err
	}
	if c.noneMatch != nil {
		return matchesWeakly(c.noneMatch, v.ETag), nil
	}
	date, ok := parseDate(c.modifiedSince)
	return ok && !v.modifiedAfter(date), nil
}

// AllowsRange reports whether to honour a Range header. A date in If-Range never
// holds: two versions can share a second, and their parts must not be joined.
func (c Conditions) AllowsRange(v Version) bool {
	return c.ifRange == "" || c.ifRange == quoted(v.ETag)
}

// RestrictChange reports whether a PUT or DELETE has anything for CheckChange to test.
func (c Conditions) RestrictChange() bool {
	return c.match != nil || c.noneMatch != nil || c.unmodifiedSince != nil
}

// CheckChange tests a PUT or DELETE against the latest version. Another version can
// arrive at any time, so the front must then have the ledger insist on the one tested.
func (c Conditions) CheckChange(v Version) error {
	// RFC 9110 ignores a malformed date. Here that would remove what the caller meant to keep.
	_, isDate := parseDate(c.unmodifiedSince)
	dependsOnDate := c.match == nil && c.unmodifiedSince != nil
	if dependsOnDate && !isDate {
		return fault.New(fault.Invalid, "If-Unmodified-Since must be one date like `Sat, 31 Jan 2026 09:00:00 GMT`, not %.60q",
			strings.Join(c.unmodifiedSince, ", "))
	}
	if err := c.checkUnchanged(v); err != nil {
		return err
	}
	if matchesWeakly(c.noneMatch, v.ETag) {
		return fault.New(fault.Precondition, "the file is not as If-None-Match requires")
	}
	return nil
}

// checkUnchanged tests If-Match, or in its absence If-Unmodified-Since.
func (c Conditions) checkUnchanged(v Version) error {
	if c.match != nil {
		if !matchesStrongly(c.match, v.ETag) {
			return fault.New(fault.Precondition, "the file is not as If-Match requires")
		}
		return nil
	}
	date, ok := parseDate(c.unmodifiedSince)
	if ok && v.modifiedAfter(date) {
		return fault.New(fault.Precondition, "the file was modified on %s, after If-Unmodified-Since", v.Modified.UTC().Format(http.TimeFormat))
	}
	return nil
}

// parseDate accepts a header that is given once, with one date.
func parseDate(header []string) (time.Time, bool) {
	if len(header) != 1 {
		return time.Time{}, false
	}
	date, err := http.ParseTime(header[0])
	return date, err == nil
}

func matchesStrongly(header []string, etag string) bool { return matches(header, etag, "") }

func matchesWeakly(header []string, etag string) bool { return matches(header, etag, "W/") }

// matches reports whether a list of tags names an ETag, once each has lost the given
// prefix. It accepts tags without their quotes.
func matches(header []string, etag, ignoredPrefix string) bool {
	if etag == "" {
		return false
	}
	for tag := range strings.SplitSeq(strings.Join(header, ","), ",") {
		tag = strings.TrimPrefix(strings.TrimSpace(tag), ignoredPrefix)
		if tag == "*" || tag == etag || tag == quoted(etag) {
			return true
		}
	}
	return false
}

func quoted(etag string) string { return `"` + etag + `"` }
