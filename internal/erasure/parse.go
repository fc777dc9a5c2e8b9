package erasure

import (
	"fmt"
	"math/bits"
	"strconv"
	"strings"
	"sync"

	"github.com/decstore/decstore/internal/fault"
)

// parsed maps canonical names to codes, so that users of a code share its
// matrices. MaxShards bounds it to about a thousand entries.
var parsed sync.Map

// Parse returns the code whose name has one of the Forms, in either case. It is
// cheap: tables are built on first use.
func Parse(name string) (Code, error) {
	if code, ok := parsed.Load(name); ok {
		return code.(Code), nil
	}
	code, err := build(name)
	if err != nil {
		return nil, err
	}
	if code.Total() > MaxShards {
		return nil, fault.New(fault.Invalid, "code %s has %d shards; the limit is %d", code.Name(), code.Total(), MaxShards)
	}
	shared, _ := parsed.LoadOrStore(code.Name(), code)
	return shared.(Code), nil
}

// Families returns the part of every code's name that comes before the numbers.
func Families() []string { return []string{"xor", "rs", "raid6", "xorlog", "xorhalf", "rrns", "copy"} }

// Family returns which of the Families a code belongs to.
func Family(code Code) string {
	family, _, _ := strings.Cut(code.Name(), "-")
	return family
}

func build(name string) (Code, error) {
	form, k, m := split(strings.ToLower(strings.TrimSpace(name)))
	switch {
	case form == "xor":
		return newMatrix(shape{"xor", 2, 3, 1}, sumRows), nil
	case form == "rs-K+M" && k >= 1 && m >= 1:
		return newMatrix(shape{fmt.Sprintf("rs-%d+%d", k, m), k, k + m, m}, nil), nil
	case form == "raid6-K" && k >= 2:
		return newMatrix(shape{fmt.Sprintf("raid6-%d", k), k, k + 2, 2}, raid6Rows), nil
	case form == "xorlog-K" && k >= 2:
		return newXorlog(shape{fmt.Sprintf("xorlog-%d", k), k, k + 2 + bits.Len(uint(k-1)), 2}), nil
	case form == "xorhalf-K" && k >= 2:
		return newXorhalf(k), nil
	case form == "rrns-K+M" && k >= 2 && m >= 1:
		return rrns{shape{fmt.Sprintf("rrns-%d+%d", k, m), k, k + m, m}}, nil
	case form == "copy-K" && k >= 2:
		return copies{shape{fmt.Sprintf("copy-%d", k), 1, k, k - 1}}, nil
	}
	return nil, fault.New(fault.Invalid, "%.40q is not a code: use %s, "+
		"with M at least 1, and K and N at least 2 (K may be 1 for rs)", name, Forms)
}

// split turns "rs-4+2" into "rs-K+M", 4 and 2. The form is "" if a number is not one.
func split(name string) (form string, k, m int) {
	family, numbers, ok := strings.Cut(name, "-")
	if !ok {
		return family, 0, 0
	}
	form = family + "-K"
	first, second, ok := strings.Cut(numbers, "+")
	if ok {
		form += "+M"
	} else {
		second = "0"
	}
	a, errA := strconv.ParseUint(first, 10, 16)
	b, errB := strconv.ParseUint(second, 10, 16)
	if errA != nil || errB != nil {
		return "", 0, 0
	}
	return form, int(a), int(b)
}
