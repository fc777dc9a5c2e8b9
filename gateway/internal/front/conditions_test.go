package front

import (
	"net/http"
	"strings"
	"testing"
	"time"
)

func TestConditions(t *testing.T) {
	const (
		earlier = "Sat, 31 Jan 2026 08:59:59 GMT"
		same    = "Sat, 31 Jan 2026 09:00:00 GMT"
		later   = "Sat, 31 Jan 2026 09:00:01 GMT"
	)
	file := Version{ETag: "e", Modified: time.Date(2026, 1, 31, 9, 0, 0, 900e6, time.UTC)}
	for _, test := range []struct {
		headers              string
		read, change, create int // the statuses; create is a change where there is no file
	}{
		{"", 200, 200, 200},
		{`If-Match: "x", "e"`, 200, 200, 412},
		{`If-Match: W/"e"`, 412, 412, 412},
		{`If-None-Match: W/"e"`, 304, 412, 200},
		{"If-None-Match: *", 304, 412, 200},

		{"If-Unmodified-Since: " + earlier, 412, 412, 200},
		{"If-Unmodified-Since: " + same, 200, 200, 200},
		{"If-Unmodified-Since: " + later, 200, 200, 200},
		{"If-Unmodified-Since: Saturday, 31-Jan-26 08:59:59 GMT", 412, 412, 200},
		{"If-Unmodified-Since: Sat Jan 31 08:59:59 2026", 412, 412, 200},
		{"If-Modified-Since: " + earlier, 200, 200, 200},
		{"If-Modified-Since: " + same, 304, 200, 200},
		{"If-Modified-Since: " + later, 304, 200, 200},

		{"If-Unmodified-Since: 2020-01-01T00:00:00Z", 200, 400, 400},
		{"If-Unmodified-Since: " + earlier + "|If-Unmodified-Since: " + later, 200, 400, 400},
		{"If-Modified-Since: tomorrow", 200, 200, 200},
		{"If-Modified-Since: " + later + ", " + later, 200, 200, 200},

		// An ETag prevails over a date, and a refusal over 304.
		{`If-Match: "e"|If-Unmodified-Since: ` + earlier, 200, 200, 412},
		{`If-Match: "e"|If-Unmodified-Since: never`, 200, 200, 412},
		{`If-Match: "x"|If-Unmodified-Since: ` + later, 412, 412, 412},
		{`If-None-Match: "x"|If-Modified-Since: ` + later, 200, 200, 200},
		{`If-None-Match: "e"|If-Modified-Since: ` + earlier, 304, 412, 200},
		{`If-None-Match: "e"|If-Unmodified-Since: ` + earlier, 412, 412, 200},
		{`If-Match: "e"|If-Modified-Since: ` + later, 304, 200, 412},
	} {
		header := http.Header{}
		for line := range strings.SplitSeq(test.headers, "|") {
			name, value, _ := strings.Cut(line, ": ")
			header.Add(name, value)
		}
		c := ConditionsOf(header)
		notModified, err := c.CheckRead(file)
		read := statusOf(err)
		if notModified {
			read = http.StatusNotModified
		}
		change := statusOf(c.CheckChange(file))
		create := statusOf(c.CheckChange(Version{}))
		if read != test.read || change != test.change || create != test.create {
			t.Errorf("%s: got %d, %d and %d, want %d, %d and %d", test.headers, read, change, create, test.read, test.change, test.create)
		}
		canRefuse := change != http.StatusOK || create != http.StatusOK
		if canRefuse && !c.RestrictChange() {
			t.Errorf("%s: a change would not be tested", test.headers)
		}
	}
}

func statusOf(err error) int {
	if err == nil {
		return http.StatusOK
	}
	status, _ := Classify(err)
	return status
}
