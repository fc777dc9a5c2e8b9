package seal

import (
	"bytes"
	"crypto/cipher"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	attributesFormat = 1
	// attributesOverhead is the format's byte, the nonce and the tag.
	attributesOverhead = 1 + 12 + 16
	// smallestAttributes has room for all that a put of a local file records.
	smallestAttributes = 128
	// MaxAttributes is the longest text that SealAttributes takes.
	MaxAttributes = record.MaxAttributes - attributesOverhead
)

func (k Key) attributesCipher() cipher.AEAD {
	return must(cipher.NewGCMWithRandomNonce(k.derive("decstore/attributes-key/1", "").block()))
}

// SealAttributes encrypts the JSON text of a version's attributes, where k is the
// version's data key. Spaces pad it, so that the result's length is a power of two.
func (k Key) SealAttributes(text []byte) ([]byte, error) {
	if len(text) > MaxAttributes {
		return nil, fault.New(fault.Invalid, "the attributes take %d bytes, and the limit is %d", len(text), MaxAttributes)
	}
	size := smallestAttributes
	for size-attributesOverhead < len(text) {
		size *= 2
	}
	padded := bytes.Repeat([]byte(" "), size-attributesOverhead)
	copy(padded, text)
	return k.attributesCipher().Seal([]byte{attributesFormat}, nil, padded, []byte{attributesFormat}), nil
}

// OpenAttributes returns the text that SealAttributes was given.
func (k Key) OpenAttributes(sealed []byte) ([]byte, error) {
	if len(sealed) == 0 || sealed[0] != attributesFormat {
		return nil, fault.New(fault.Damaged, "the attributes are in an unknown format")
	}
	padded, err := k.attributesCipher().Open(nil, nil, sealed[1:], sealed[:1])
	if err != nil {
		return nil, fault.New(fault.Damaged, "the attributes do not decrypt with the version's key")
	}
	return bytes.TrimRight(padded, " "), nil
}
