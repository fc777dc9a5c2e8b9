package units

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

// check tries a parser on good texts, and on bad ones with the cause that each error must name.
func check[T comparable](t *testing.T, parse func(string) (T, error), good map[string]T, bad map[string]string) {
	t.Helper()
	for text, want := range good {
		if got, err := parse(text); err != nil || got != want {
			t.Errorf("%q: %v, %v; want %v", text, got, err, want)
		}
	}
	for text, cause := range bad {
		if got, err := parse(text); !fault.Is(err, fault.Invalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: %v, %v; want a refusal with %q", text, got, err, cause)
		}
	}
}

func TestParseSize(t *testing.T) {
	check(t, ParseSize, map[string]int64{
		"0": 0, "4096": 4096, "010": 10, "12 bytes": 12, "10GiB": 10 << 30, " 2 TB ": 2e12, "1.5tb": 15e11, "4.35GB": 435e7,
		"256Mi": 256 << 20, "20G": 20e9, ".5KiB": 512, "0.1KiB": 102, "1e9": 1e9, "1EB": 1e18, "9223372036854775807": math.MaxInt64,
	}, map[string]string{
		"": "a number", "TB": "a number", "NaN": "a number", "Inf": "a number", "1.2.3": "a number", "1 000": "a number",
		"-1GB": "negative", "1,5TB": "comma", "1,000": "comma", "3 parsecs": "unknown unit", "1iB": "unknown unit",
		"8EiB": "too large", "9223372036854775808": "too large", "1e999": "too large", "1.5": "whole number",
		"0.0001KB": "less than one byte", strings.Repeat("1", 200): "too long",
	})
}

func TestParseRate(t *testing.T) {
	check(t, ParseRate, map[string]int64{"30MB/s": 30e6, "30 mb / S": 30e6, "1GiB": 1 << 30},
		map[string]string{"30MB/h": "per second", "100Mb/s": "bits", "1Gbps": "unknown unit", "-1MB/s": "negative"})
}

func TestParseFraction(t *testing.T) {
	check(t, ParseFraction, map[string]float64{"80%": 0.8, "0.8": 0.8, "99.9 %": 0.999, "1e-3": 0.001, "1": 1, "0": 0},
		map[string]string{"2": "above 1", "101%": "above 1", "-0.1": "negative", "nan": "a number", "1GB": "unknown unit"})
}

func TestParseDuration(t *testing.T) {
	check(t, ParseDuration, map[string]time.Duration{
		"0": 0, "90s": 90 * time.Second, "1h30m": 90 * time.Minute, "1 h 30 min": 90 * time.Minute, "1.5d": 36 * time.Hour,
		"+5µs": 5000, "2 weeks": 336 * time.Hour, "1y": 8760 * time.Hour, "1400000h": 1400000 * time.Hour,
	}, map[string]string{
		"": "a number", "10": "no unit", "1h30": "no unit", "-1s": "negative", "1h-1s": "a number", "1 month": "unknown unit",
		"300y": "too large", "200y200y": "too large",
	})
	check(t, ParseHours, map[string]float64{"1.4e6h": 1.4e6, "1000y": 8.76e6, "30m": 0.5}, map[string]string{"1e999h": "too large", "5": "no unit"})
}

func TestFormat(t *testing.T) {
	for _, c := range [][2]string{
		{FormatSize(0), "0 B"}, {FormatSize(1000), "1000 B"}, {FormatSize(1536), "1.5 KiB"}, {FormatSize(1<<20 - 1), "1 MiB"},
		{FormatSize(-10 << 30), "-10 GiB"}, {FormatSize(math.MaxInt64), "8 EiB"}, {FormatDecimalSize(11.25e12), "11.25 TB"},
		{FormatFraction(0.07), "7%"}, {Size(10 << 30).String(), "10GiB"}, {Size(20e9).String(), "20GB"}, {Rate(30e6).String(), "30MB/s"},
		{Duration(10 * time.Minute).String(), "10m"}, {Duration(time.Hour).String(), "1h"}, {Hours(1.4e6).String(), "1400000h"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

// roundTrip checks that a flag which accepts text reads back what it prints.
func roundTrip[T comparable, P interface {
	*T
	Set(string) error
	String() string
}](t *testing.T, text string) {
	t.Helper()
	var first, second T
	if P(&first).Set(text) != nil {
		return
	}
	printed := P(&first).String()
	if err := P(&second).Set(printed); len(printed) <= maxText && (err != nil || first != second) {
		t.Errorf("%q prints as %q, which reads as %v, %v", text, printed, second, err)
	}
}

func FuzzFlags(f *testing.F) {
	for _, text := range []string{"10GiB", "1025", "1.5tb", "30MB/s", "1h0m5s", "1h10m", "1ms", "1400000h", "80%", "1e-30", "0"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		roundTrip[Size](t, text)
		roundTrip[Rate](t, text)
		roundTrip[Duration](t, text)
		roundTrip[Hours](t, text)
		roundTrip[Fraction](t, text)
	})
}
