package seal

import (
	"bytes"
	"encoding/hex"
	"slices"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

func sealed(key Key, at Position, plain []byte) []byte {
	buf := append(slices.Clone(plain), make([]byte, 16)...)
	NewStream(key).Seal(at, buf[:len(plain)])
	return buf
}

func TestStreamVectors(t *testing.T) {
	// The first position has the zero nonce, so this is test case 14 of the GCM specification.
	if got := hex.EncodeToString(sealed(Key{}, Position{}, make([]byte, 16))); got != "cea7403d4d606b6e074ec5d3baf39d18d0d1c8a799996bf0265b98b5d48ab919" {
		t.Errorf("got %s", got)
	}
	if got := hex.EncodeToString(Position{Segment: 0x010203, Stripe: 0x0405, Last: true}.nonce()); got != "000102030000040500000001" {
		t.Errorf("the nonce is %s", got)
	}
}

func TestStripeOpensOnlyInItsPlace(t *testing.T) {
	at, plain := Position{Segment: 1, Stripe: 2}, []byte("hello")
	stream, stripe := NewStream(dataKey), sealed(dataKey, at, plain)
	if got, err := stream.Open(at, slices.Clone(stripe)); err != nil || !bytes.Equal(got, plain) {
		t.Fatalf("got %q, %v", got, err)
	}
	refused := func(what string, s Stream, at Position, data []byte) {
		if _, err := s.Open(at, slices.Clone(data)); !fault.Is(err, fault.Damaged) {
			t.Errorf("%s, at %v: %v", what, at, err)
		}
	}
	for _, other := range []Position{{0, 2, false}, {1, 3, false}, {2, 1, false}, {1, 2, true}} {
		refused("a moved stripe", stream, other, stripe)
	}
	refused("another key", NewStream(Key{4}), at, stripe)
	for i := range stripe {
		refused("a cut stripe", stream, at, stripe[:i])
		stripe[i] ^= 1
		refused("a changed bit", stream, at, stripe)
		stripe[i] ^= 1
	}
}
