// Package seal holds all of DecStore's encryption: of contents, of names, and of
// the keys that grants carry.
package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Key is a 256-bit secret.
type Key [32]byte

// NewKey returns a random key.
func NewKey() (k Key) {
	rand.Read(k[:])
	return k
}

// Hash returns the commitment to a data key that its version's record holds.
func (k Key) Hash() record.Hash { return codec.New("decstore/data-key/1").Fixed(k[:]).Sum() }

// must is for errors that only a wrong key or nonce size can cause.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func (k Key) block() cipher.Block { return must(aes.NewCipher(k[:])) }

// Stream seals the stripes of one version with AES-256-GCM. The nonce is the
// stripe's position and whether it ends the file, so sealing is deterministic and
// a data key must serve one content only.
type Stream struct{ aead cipher.AEAD }

// NewStream returns the cipher of a data key.
func NewStream(k Key) Stream { return Stream{must(cipher.NewGCM(k.block()))} }

// Position is a stripe's place in its version.
type Position struct {
	Segment, Stripe int
	Last            bool
}

func (p Position) nonce() []byte {
	nonce := make([]byte, 12)
	binary.BigEndian.PutUint32(nonce, uint32(p.Segment))
	binary.BigEndian.PutUint32(nonce[4:], uint32(p.Stripe))
	if p.Last {
		nonce[11] = 1
	}
	return nonce
}

// Seal encrypts plain in place; its capacity must leave room for the tag.
func (s Stream) Seal(at Position, plain []byte) { s.aead.Seal(plain[:0], at.nonce(), plain, nil) }

// Open decrypts sealed in place and returns the plaintext.
func (s Stream) Open(at Position, sealed []byte) ([]byte, error) {
	plain, err := s.aead.Open(sealed[:0], at.nonce(), sealed, nil)
	if err != nil {
		return nil, fault.New(fault.Damaged, "segment %d does not decrypt with the version's key", at.Segment)
	}
	return plain, nil
}
