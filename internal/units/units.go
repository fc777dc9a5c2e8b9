// Package units reads and writes sizes, durations, rates and fractions as
// people type them. Every error is of kind fault.Invalid.
package units

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"github.com/decstore/decstore/internal/fault"
)

// term matches a decimal number and the unit after it. The exponent is short
// so that exact arithmetic on the number stays cheap.
var term = regexp.MustCompile(`^((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)\s*([\pL%]*)\s*`)

var (
	errSyntax   = errors.New("it must be a number and a unit")
	errTooLarge = errors.New("it is too large")
)

const maxText = 100

// normalise prepares text for cutTerm, and names the commonest mistakes.
func normalise(text string) (string, error) {
	text = strings.ToLower(strings.TrimSpace(text))
	switch {
	case len(text) > maxText:
		return "", errors.New("it is too long")
	case strings.HasPrefix(text, "-"):
		return "", errors.New("it is negative")
	case strings.Contains(text, ","):
		return "", errors.New("a comma is ambiguous, so use a point for decimals and nothing between thousands")
	}
	return text, nil
}

// cutTerm takes a number and its unit, which may be empty, off the front of text.
func cutTerm(text string) (number *big.Rat, unit, rest string, err error) {
	match := term.FindStringSubmatch(text)
	if match == nil {
		return nil, "", "", errSyntax
	}
	number, ok := new(big.Rat).SetString(match[1])
	if !ok {
		return nil, "", "", errSyntax
	}
	return number, match[2], text[len(match[0]):], nil
}

// oneTerm reads text that is a single number and its unit.
func oneTerm(text string) (number *big.Rat, unit string, err error) {
	if text, err = normalise(text); err != nil {
		return nil, "", err
	}
	number, unit, rest, err := cutTerm(text)
	if err == nil && rest != "" {
		err = errSyntax
	}
	return number, unit, err
}

// whole rounds x down. It refuses to turn something into nothing.
func whole(x *big.Rat, unit string) (int64, error) {
	n := new(big.Int).Quo(x.Num(), x.Denom())
	switch {
	case !n.IsInt64():
		return 0, errTooLarge
	case n.Sign() == 0 && x.Sign() != 0:
		return 0, fmt.Errorf("it is less than one %s", unit)
	}
	return n.Int64(), nil
}

func invalid(text, what string, cause error) error {
	return fault.New(fault.Invalid, "%.40q is not %s: %w", text, what, cause)
}

// decimal writes x with at most the given number of decimals.
func decimal(x float64, places int) string {
	return strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(x, 'f', places, 64), "0"), ".")
}

// ParseFraction reads a number from 0 to 1, written as 0.8 or as 80%.
func ParseFraction(text string) (float64, error) {
	const what = "a fraction such as 0.8 or 80%"
	number, unit, err := oneTerm(text)
	switch {
	case err != nil:
		return 0, invalid(text, what, err)
	case unit == "%":
		number.Quo(number, big.NewRat(100, 1))
	case unit != "":
		return 0, invalid(text, what, fmt.Errorf("unknown unit %q", unit))
	}
	if number.Cmp(big.NewRat(1, 1)) > 0 {
		return 0, invalid(text, what, errors.New("it is above 1"))
	}
	fraction, _ := number.Float64()
	return fraction, nil
}

// FormatFraction writes a fraction of 1 as a percentage.
func FormatFraction(fraction float64) string {
	return strconv.FormatFloat(100*fraction, 'g', 6, 64) + "%"
}
