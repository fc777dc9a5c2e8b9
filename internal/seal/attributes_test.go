package seal

import (
	"bytes"
	"encoding/hex"
	"testing"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func TestAttributesArePaddedAndOpenOnlyWithTheirKey(t *testing.T) {
	key := NewKey()
	for length, want := range map[int]int{0: 128, 99: 128, 100: 256, 5000: 8192, MaxAttributes: record.MaxAttributes} {
		text := bytes.Repeat([]byte("x"), length)
		sealed, err := key.SealAttributes(text)
		if err != nil || len(sealed) != want {
			t.Fatalf("%d bytes are sealed in %d, want %d: %v", length, len(sealed), want, err)
		}
		if opened, err := key.OpenAttributes(sealed); err != nil || !bytes.Equal(opened, text) {
			t.Errorf("%d bytes open as %d: %v", length, len(opened), err)
		}
		if _, err := NewKey().OpenAttributes(sealed); !fault.Is(err, fault.Damaged) {
			t.Errorf("with another key: %v", err)
		}
		laterFormat := append([]byte{2}, sealed[1:]...)
		for _, bad := range [][]byte{nil, sealed[:1], sealed[:len(sealed)-1], laterFormat} {
			if _, err := key.OpenAttributes(bad); !fault.Is(err, fault.Damaged) {
				t.Errorf("a spoiled blob of %d bytes: %v", len(bad), err)
			}
		}
	}
	if _, err := key.SealAttributes(make([]byte, MaxAttributes+1)); !fault.Is(err, fault.Invalid) {
		t.Errorf("over the limit: %v", err)
	}
}

func TestStoredAttributesStillOpen(t *testing.T) {
	sealed, _ := hex.DecodeString("01016fe16db9555425238bdc2e8534d2255741b1c5159136ec2507bbefa5cd7d5207d767819e8eeb84dd1a3557546b6941a7cdcbaaadceecabc16a3e725a13550607d98b5ac2ff4fc853fa55a92a05d5e2b1c3fa3f6cbe5d637476b7ac168004efd19e4d6f867350d35801494ba2c614eba6fc9a181908db733896a4c8df666d")
	opened, err := Key{1}.OpenAttributes(sealed)
	if err != nil || string(opened) != `{"executable":true}` {
		t.Errorf("got %q, %v", opened, err)
	}
}
