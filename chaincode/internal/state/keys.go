package state

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strconv"
)

// Number writes a number in a fixed width, so that keys sort as numbers do.
func Number[N int | int64 | uint64](n N) string { return fmt.Sprintf("%016d", n) }

// ParseNumber reads what Number wrote.
func ParseNumber(s string) uint64 {
	n, _ := strconv.ParseUint(s, 10, 64)
	return n
}

// Hashed makes any text fit to be part of a key.
func Hashed(s string) string {
	sum := sha256.Sum256([]byte(s))
	return hex.EncodeToString(sum[:])
}
