package units

import (
	"errors"
	"fmt"
	"math/big"
	"strings"
	"time"
)

const day = 24 * time.Hour

var timeUnits = map[string]time.Duration{
	"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "μs": time.Microsecond, "ms": time.Millisecond,
	"s": time.Second, "sec": time.Second, "second": time.Second, "seconds": time.Second,
	"m": time.Minute, "min": time.Minute, "minute": time.Minute, "minutes": time.Minute,
	"h": time.Hour, "hour": time.Hour, "hours": time.Hour,
	"d": day, "day": day, "days": day,
	"w": 7 * day, "week": 7 * day, "weeks": 7 * day,
	"y": 365 * day, "year": 365 * day, "years": 365 * day,
}

const aDuration = "a duration such as 90s, 1h30m or 7d"

// ParseDuration reads Go's forms of a duration that is not negative, and also
// days (d), weeks (w), years of 365 days (y), units in full, and spaces between
// the parts. The limit is that of time.Duration, 292 years.
func ParseDuration(text string) (time.Duration, error) {
	exact, err := nanoseconds(text)
	if err != nil {
		return 0, invalid(text, aDuration, err)
	}
	n, err := whole(exact, "nanosecond")
	if err != nil {
		return 0, invalid(text, aDuration, err)
	}
	return time.Duration(n), nil
}

// ParseHours reads what ParseDuration does, as a number of hours. It goes up
// to 10^15 hours, because the mean life of a drive can exceed 292 years.
func ParseHours(text string) (float64, error) {
	exact, err := nanoseconds(text)
	if err != nil {
		return 0, invalid(text, aDuration, err)
	}
	hours, _ := exact.Quo(exact, big.NewRat(int64(time.Hour), 1)).Float64()
	if hours > 1e15 {
		return 0, invalid(text, aDuration, errTooLarge)
	}
	return hours, nil
}

func nanoseconds(text string) (*big.Rat, error) {
	text, err := normalise(text)
	if err != nil {
		return nil, err
	}
	sum := new(big.Rat)
	if text = strings.TrimPrefix(text, "+"); text == "0" {
		return sum, nil
	}
	for {
		number, unit, rest, err := cutTerm(text)
		switch {
		case err != nil:
			return nil, err
		case unit == "":
			return nil, errors.New("it has no unit")
		case timeUnits[unit] == 0:
			return nil, fmt.Errorf("unknown unit %q", unit)
		}
		sum.Add(sum, number.Mul(number, big.NewRat(int64(timeUnits[unit]), 1)))
		if text = rest; text == "" {
			return sum, nil
		}
	}
}
