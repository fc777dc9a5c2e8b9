package payload

import (
	"crypto/sha1"
	"crypto/sha256"
	"encoding/base64"
	"hash"
	"hash/crc32"
	"net/http"
	"slices"
	"strings"

	"github.com/minio/crc64nvme"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

// Algorithm is one of S3's checksums, as S3 spells it.
type Algorithm string

// The algorithms.
const (
	CRC32     Algorithm = "CRC32"
	CRC32C    Algorithm = "CRC32C"
	CRC64NVME Algorithm = "CRC64NVME"
	SHA1      Algorithm = "SHA1"
	SHA256    Algorithm = "SHA256"
)

// Algorithms returns them all.
func Algorithms() []Algorithm { return []Algorithm{CRC32, CRC32C, CRC64NVME, SHA1, SHA256} }

// ParseAlgorithm reads a name in any case. It gives no algorithm for an empty name.
func ParseAlgorithm(name string) (Algorithm, error) {
	a := Algorithm(strings.ToUpper(name))
	if a != "" && !slices.Contains(Algorithms(), a) {
		return "", s3err.NotImplemented.New("the checksum %.40q is not implemented", name)
	}
	return a, nil
}

// New returns a hash of the algorithm.
func (a Algorithm) New() hash.Hash {
	switch a {
	case CRC32:
		return crc32.NewIEEE()
	case CRC32C:
		return crc32.New(crc32.MakeTable(crc32.Castagnoli))
	case CRC64NVME:
		return crc64nvme.New()
	case SHA1:
		return sha1.New()
	}
	return sha256.New()
}

const checksumPrefix = "x-amz-checksum-"

// Header returns the name of the header that carries such a checksum.
func (a Algorithm) Header() string { return checksumPrefix + strings.ToLower(string(a)) }

// Checksum is a digest in base64. The zero value is none.
type Checksum struct {
	Algorithm Algorithm
	Value     string
}

// StatedChecksum returns the checksum in a request's headers, if it has one.
func StatedChecksum(h http.Header) (Checksum, error) {
	var stated Checksum
	for _, a := range Algorithms() {
		for _, value := range h.Values(a.Header()) {
			if stated.Algorithm != "" {
				return Checksum{}, errTwoChecksums
			}
			stated = Checksum{Algorithm: a, Value: value}
		}
	}
	return stated, nil
}

var errTwoChecksums = s3err.InvalidRequest.New("a request can have only one kind of x-amz-checksum")

// IsHeader reports whether a header, named in lower case, is one that Open attends to.
func IsHeader(name string) bool {
	switch name {
	case "x-amz-content-sha256", "x-amz-decoded-content-length", "x-amz-trailer", "x-amz-sdk-checksum-algorithm":
		return true
	}
	return slices.ContainsFunc(Algorithms(), func(a Algorithm) bool { return a.Header() == name })
}

func encoded(sum []byte) string { return base64.StdEncoding.EncodeToString(sum) }
