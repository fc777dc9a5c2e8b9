// Package combine works out an object's ETag and checksum from those of its parts, without the bytes.
package combine

import (
	"crypto/md5"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"hash/crc32"

	"github.com/decstore/decstore/gateway/s3/internal/payload"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

// ETag returns the MD5 of the parts' MD5s, and their number. It is empty if one is not hexadecimal.
func ETag(parts []string) string {
	sums := md5.New()
	for _, etag := range parts {
		sum, err := hex.DecodeString(etag)
		if err != nil {
			return ""
		}
		sums.Write(sum)
	}
	return fmt.Sprintf("%x-%d", sums.Sum(nil), len(parts))
}

// Type says what an object's checksum is of.
type Type string

// The types, as S3 spells them.
const (
	Composite  Type = "COMPOSITE"   // of the parts' checksums
	FullObject Type = "FULL_OBJECT" // of the bytes, which only a CRC allows
)

// TypeFor checks the type that a client asks for. If it names none, it gets the algorithm's usual one.
func TypeFor(a payload.Algorithm, asked string) (Type, error) {
	_, isCRC := crcs[a]
	switch t := Type(asked); {
	case a == "" && t == "":
		return "", nil
	case a == payload.CRC64NVME && (t == "" || t == FullObject), isCRC && t == FullObject:
		return FullObject, nil
	case a != "" && a != payload.CRC64NVME && (t == "" || t == Composite):
		return Composite, nil
	}
	return "", s3err.InvalidRequest.New("the checksum type %.40q does not go with the algorithm %q", asked, a)
}

// Part is what is known of one part.
type Part struct {
	Size     int64
	Checksum payload.Checksum
}

// Checksum takes a type that TypeFor gave for the algorithm.
func Checksum(a payload.Algorithm, t Type, parts []Part) (payload.Checksum, error) {
	composite := a.New()
	var whole uint64
	for _, p := range parts {
		sum, err := base64.StdEncoding.DecodeString(p.Checksum.Value)
		if err != nil || p.Checksum.Algorithm != a || len(sum) != composite.Size() {
			return payload.Checksum{}, s3err.InvalidRequest.New("the object can have a %s only if every part was uploaded with one", a)
		}
		composite.Write(sum)
		if t == FullObject {
			padded := append(make([]byte, 8-len(sum)), sum...)
			whole = crcs[a].shift(whole, p.Size) ^ binary.BigEndian.Uint64(padded)
		}
	}
	if t == FullObject {
		sum := binary.BigEndian.AppendUint64(nil, whole)[8-composite.Size():]
		return payload.Checksum{Algorithm: a, Value: base64.StdEncoding.EncodeToString(sum)}, nil
	}
	return payload.Checksum{Algorithm: a, Value: fmt.Sprintf("%s-%d", base64.StdEncoding.EncodeToString(composite.Sum(nil)), len(parts))}, nil
}

// crc is arithmetic modulo the polynomial of a CRC that starts and ends by inverting every bit.
// The CRC of two strings is then that of the first, times x to the bits in the second, plus that of
// the second. Bits are reversed: the highest is the coefficient of 1.
type crc struct {
	polynomial uint64
	one        uint64
}

var crcs = map[payload.Algorithm]crc{
	payload.CRC32:     {polynomial: crc32.IEEE, one: 1 << 31},
	payload.CRC32C:    {polynomial: crc32.Castagnoli, one: 1 << 31},
	payload.CRC64NVME: {polynomial: 0x9a6c9329ac4bc9b5, one: 1 << 63},
}

func (c crc) multiply(a, b uint64) (product uint64) {
	for term := c.one; term != 0; term >>= 1 {
		if a&term != 0 {
			product ^= b
		}
		overflows := b&1 != 0
		b >>= 1
		if overflows {
			b ^= c.polynomial
		}
	}
	return product
}

// shift multiplies a sum by x to the number of bits in so many bytes.
func (c crc) shift(sum uint64, bytes int64) uint64 {
	for power := c.one >> 8; bytes > 0; bytes >>= 1 {
		if bytes&1 != 0 {
			sum = c.multiply(sum, power)
		}
		power = c.multiply(power, power)
	}
	return sum
}
