package erasure

import (
	"bytes"
	"fmt"
	"testing"
)

func TestXorhalfVector(t *testing.T) {
	data := []byte{0x80, 0x53, 0xca, 0x01, 0x17, 0xe4, 0x6b, 0x3d}
	want := []byte{0x36, 0x8b, 0x97, 0x6a, 0x8e, 0x3d}
	if got := encode(t, mustParse(t, "xorhalf-4"), data); !bytes.Equal(got, append(data, want...)) {
		t.Errorf("the shards are %x, want the data and %x", got, want)
	}
}

func TestXorhalfSurvivesEveryPairOfLosses(t *testing.T) {
	for k := 2; k <= 28; k++ {
		code := mustParse(t, fmt.Sprint("xorhalf-", k))
		data := noise(37*k+1, byte(k))
		shards := encode(t, code, data)
		for i := range code.Total() {
			for j := range i + 1 {
				checkLoss(t, code, data, shards, 1<<i|1<<j)
			}
		}
	}
}

// This follows the definition in docs/codes.md byte by byte, in each of the three fields.
func TestXorhalfMatchesItsDefinition(t *testing.T) {
	const half = 301
	for k, polynomial := range map[int]int{2: 0x7, 3: 0x7, 4: 0x13, 15: 0x13, 16: 0x43, 28: 0x43} {
		code := mustParse(t, fmt.Sprint("xorhalf-", k))
		data := noise(2*half*k, 5)
		parity := make([]byte, (code.Total()-k)*2*half)
		checks := len(parity)/half - 2
		for i := range k {
			u := i + 1
			v := u << 1
			if v >= 1<<checks {
				v ^= polynomial
			}
			for at := range half {
				a := data[2*i*half+at]
				b := data[(2*i+1)*half+at]
				parity[at] ^= a
				parity[half+at] ^= b
				for bit := range checks {
					parity[(2+bit)*half+at] ^= a*byte(u>>bit&1) ^ b*byte(v>>bit&1)
				}
			}
		}
		if !bytes.Equal(encode(t, code, data)[len(data):], parity) {
			t.Errorf("%s has other parity", code.Name())
		}
	}
}
