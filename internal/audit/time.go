package audit

import (
	"strings"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/units"
)

// ParseTime reads one end of a period: a date, a date and time, RFC 3339, "now",
// "today", "yesterday", or how long ago, as in "24h". Without a zone it is in that
// of now. A day stands for its start, or with end set for the start of the next, so
// that a period includes both of its days. Empty text gives the zero time.
func ParseTime(text string, now time.Time, end bool) (time.Time, error) {
	clean := strings.ToUpper(strings.TrimSpace(text))
	switch clean {
	case "":
		return time.Time{}, nil
	case "NOW":
		return now, nil
	case "TODAY":
		clean = now.Format(time.DateOnly)
	case "YESTERDAY":
		clean = now.AddDate(0, 0, -1).Format(time.DateOnly)
	}
	if day, err := time.ParseInLocation("2006-1-2", clean, now.Location()); err == nil {
		if end {
			day = day.AddDate(0, 0, 1)
		}
		return day, nil
	}
	for _, clock := range []string{"T15:04:05", "T15:04", " 15:04:05", " 15:04"} {
		for _, zone := range []string{"", "Z07:00", " Z07:00", "Z0700", " Z0700"} {
			if t, err := time.ParseInLocation("2006-1-2"+clock+zone, strings.Replace(clean, " UTC", "Z", 1), now.Location()); err == nil {
				return t, nil
			}
		}
	}
	if ago, err := units.ParseDuration(strings.TrimSuffix(strings.TrimSpace(text), " ago")); err == nil {
		return now.Add(-ago), nil
	}
	return time.Time{}, fault.New(fault.Invalid, `%.60q is not a time: write 2026-03-31, "2026-03-31 14:00", 2026-03-31T14:00:00Z, or how long ago, as in 24h or 7d`, text)
}
