package units

import (
	"strconv"
	"strings"
	"time"
)

// set stores a parsed value only if it is valid, so a bad flag leaves the default.
func set[F any](flag *F, value F, err error) error {
	if err == nil {
		*flag = value
	}
	return err
}

// Size is a flag that holds bytes: flags.Var((*units.Size)(&n), ...).
type Size int64

// Set implements pflag.Value with ParseSize.
func (s *Size) Set(text string) error {
	size, err := ParseSize(text)
	return set(s, Size(size), err)
}

// Type implements pflag.Value.
func (Size) Type() string { return "size" }

// String returns a short form that Set reads back exactly.
func (s Size) String() string {
	best := strconv.FormatInt(int64(s), 10)
	for _, text := range []string{FormatDecimalSize(int64(s)), FormatSize(int64(s))} {
		text = strings.ReplaceAll(text, " ", "")
		if size, err := ParseSize(text); err == nil && size == int64(s) && len(text) <= len(best) {
			best = text
		}
	}
	return best
}

// Rate is a flag that holds bytes a second.
type Rate int64

// Set implements pflag.Value with ParseRate.
func (r *Rate) Set(text string) error {
	rate, err := ParseRate(text)
	return set(r, Rate(rate), err)
}

// Type implements pflag.Value.
func (Rate) Type() string { return "rate" }

func (r Rate) String() string { return Size(r).String() + "/s" }

// Duration is a flag that holds a time.Duration: flags.Var((*units.Duration)(&d), ...).
type Duration time.Duration

// Set implements pflag.Value with ParseDuration.
func (d *Duration) Set(text string) error {
	duration, err := ParseDuration(text)
	return set(d, Duration(duration), err)
}

// Type implements pflag.Value.
func (Duration) Type() string { return "duration" }

// String returns Go's form without its trailing zero parts: 10m, not 10m0s.
func (d Duration) String() string {
	if d == 0 {
		return "0"
	}
	text := strings.Replace(time.Duration(d).String(), "m0s", "m", 1)
	return strings.Replace(text, "h0m", "h", 1)
}

// Hours is a flag that holds a duration, however long, in hours.
type Hours float64

// Set implements pflag.Value with ParseHours.
func (h *Hours) Set(text string) error {
	hours, err := ParseHours(text)
	return set(h, Hours(hours), err)
}

// Type implements pflag.Value.
func (Hours) Type() string { return "duration" }

func (h Hours) String() string {
	if h == 0 {
		return "0"
	}
	return strconv.FormatFloat(float64(h), 'f', -1, 64) + "h"
}

// Fraction is a flag that holds a number from 0 to 1.
type Fraction float64

// Set implements pflag.Value with ParseFraction.
func (f *Fraction) Set(text string) error {
	fraction, err := ParseFraction(text)
	return set(f, Fraction(fraction), err)
}

// Type implements pflag.Value.
func (Fraction) Type() string { return "fraction" }

func (f Fraction) String() string { return strconv.FormatFloat(float64(f), 'g', -1, 64) }
