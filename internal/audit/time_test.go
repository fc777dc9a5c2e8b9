package audit

import (
	"testing"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

var now = time.Date(2026, 3, 31, 14, 30, 0, 0, time.FixedZone("", 2*3600))

func TestParseTime(t *testing.T) {
	for text, want := range map[string][2]string{
		"2026-03-01":                {"2026-02-28T22:00:00Z", "2026-03-01T22:00:00Z"},
		" 2026-3-1 ":                {"2026-02-28T22:00:00Z", "2026-03-01T22:00:00Z"},
		"today":                     {"2026-03-30T22:00:00Z", "2026-03-31T22:00:00Z"},
		"Yesterday":                 {"2026-03-29T22:00:00Z", "2026-03-30T22:00:00Z"},
		"now":                       {"2026-03-31T12:30:00Z"},
		"24h":                       {"2026-03-30T12:30:00Z"},
		"2 days ago":                {"2026-03-29T12:30:00Z"},
		"2026-03-01 9:05":           {"2026-03-01T07:05:00Z"},
		"2026-03-01 09:05:01 UTC":   {"2026-03-01T09:05:01Z"},
		"2026-03-01t09:05:01.25z":   {"2026-03-01T09:05:01.25Z"},
		"2026-03-01T09:05:01-05:00": {"2026-03-01T14:05:01Z"},
		"2026-03-01 09:05:01 +0100": {"2026-03-01T08:05:01Z"},
		"":                          {"0001-01-01T00:00:00Z"},
	} {
		if want[1] == "" {
			want[1] = want[0]
		}
		for i, end := range []bool{false, true} {
			if got, err := ParseTime(text, now, end); err != nil || got.UTC().Format(time.RFC3339Nano) != want[i] {
				t.Errorf("%q, end %t: got %s, %v; want %s", text, end, got, err, want[i])
			}
		}
	}
	for _, text := range []string{"01/02/2026", "2026-02-30", "2026", "20260301", "-1h", "soon", "2026-03-01 25:00", "2026-03-01 09:00 EST"} {
		if got, err := ParseTime(text, now, false); !fault.Is(err, fault.Invalid) {
			t.Errorf("%q: got %s, %v", text, got, err)
		}
	}
}

func FuzzParseTime(f *testing.F) {
	f.Add("2026-03-01T09:05:01-05:00")
	f.Add("2 days ago")
	f.Fuzz(func(t *testing.T, text string) {
		start, err := ParseTime(text, now, false)
		if end, _ := ParseTime(text, now, true); end.Before(start) || err != nil && !fault.Is(err, fault.Invalid) {
			t.Errorf("got %s, %s, %v", start, end, err)
		}
	})
}
