package units

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strings"
)

const prefixes = "kmgtpe"

var sizeUnit = regexp.MustCompile(`^(?:([kmgtpe])(i?)b?|b|bytes?|)$`)

// ParseSize reads a number of bytes such as 4096, 10GiB, "2 TB" or 1.5tb. Case
// does not matter. K, M, G, T, P and E are powers of 1000, and of 1024 with an
// i. A part of a byte is dropped.
func ParseSize(text string) (int64, error) {
	size, err := parseSize(text)
	if err != nil {
		return 0, invalid(text, "a size such as 10GiB or 1.5TB", err)
	}
	return size, nil
}

func parseSize(text string) (int64, error) {
	number, unit, err := oneTerm(text)
	if err != nil {
		return 0, err
	}
	match := sizeUnit.FindStringSubmatch(unit)
	if match == nil {
		return 0, fmt.Errorf("unknown unit %q", unit)
	}
	if match[1] == "" && !number.IsInt() {
		return 0, errors.New("it is not a whole number of bytes")
	}
	if match[1] != "" {
		base := big.NewRat(1000, 1)
		if match[2] == "i" {
			base.SetInt64(1024)
		}
		for range strings.Index(prefixes, match[1]) + 1 {
			number.Mul(number, base)
		}
	}
	return whole(number, "byte")
}

// ParseRate reads bytes a second, written as a size with or without "/s".
func ParseRate(text string) (int64, error) {
	const what = "a rate such as 30MB/s"
	size, period, ok := strings.Cut(text, "/")
	if ok && !strings.EqualFold(strings.TrimSpace(period), "s") {
		return 0, invalid(text, what, errors.New("it must be per second"))
	}
	// Network speeds are quoted in bits; taking them for bytes would be eight times off.
	if strings.HasSuffix(strings.TrimSpace(size), "b") && size != strings.ToLower(size) {
		return 0, invalid(text, what, errors.New("it looks like bits, so give it in bytes"))
	}
	rate, err := parseSize(size)
	if err != nil {
		return 0, invalid(text, what, err)
	}
	return rate, nil
}

// FormatSize writes a size in binary units, as "1.5 GiB", to two decimals at most.
func FormatSize(size int64) string { return formatSize(size, 1024, "iB") }

// FormatDecimalSize writes a size in the units that drives are sold in, as "1.5 TB".
func FormatDecimalSize(size int64) string { return formatSize(size, 1000, "B") }

func formatSize(size int64, base float64, suffix string) string {
	value, unit := float64(size), "B"
	for _, prefix := range strings.ToUpper(prefixes) {
		if math.Abs(value) < base-0.005 { // what would round up to the base takes the next unit
			break
		}
		value, unit = value/base, string(prefix)+suffix
	}
	return decimal(value, 2) + " " + unit
}
