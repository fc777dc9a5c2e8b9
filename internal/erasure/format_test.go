package erasure

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"
)

// These vectors pin the stored format. If one fails, existing data is unreadable.
func TestVectors(t *testing.T) {
	for name, want := range map[string]string{
		"xor":      "44656353746f7265206b65 6570732073686172647300 2115107307071317441865",
		"rs-4+2":   "44656353746f 7265206b6565 707320736861 726473000000 e6208bbb8e54 6852a8249439",
		"rs-2+1":   "44656353746f7265206b65 6570732073686172647300 064f43b57a61544ba85baf",
		"raid6-3":  "44656353746f72 65206b65657073 20736861726473 01366057637b72 e7ba2ffa752540",
		"xorlog-5": "4465635374 6f7265206b 6565707320 7368617264 7300000000 4e1a17725b 5200132054 581706731f 3d1a17725b 7300000000",
		"rrns-2+1": "3cd8bf790c8a7265206b656570732073 fcf978e4dd947265206b656570732073 dc8ad599469a7265206b656570732073",
		"rrns-3+2": "ca9a11896c2bf3ed 4b64443d1ffe03b9 81296218322a8d1e 3ce62e2992915be5 4d535d0bba8ea664",
		"copy-2":   "44656353746f7265206b6565707320736861726473 44656353746f7265206b6565707320736861726473",
	} {
		code, data := mustParse(t, name), []byte("DecStore keeps shards")
		var got []string
		for shard := range slices.Chunk(encode(t, code, data), code.ShardLen(len(data))) {
			got = append(got, hex.EncodeToString(shard))
		}
		if !slices.Equal(got, strings.Fields(want)) {
			t.Errorf("%s: shards %v, want %v", name, got, want)
		}
	}
}

func TestRAID6MatchesItsFormulas(t *testing.T) {
	if got := encode(t, mustParse(t, "raid6-4"), []byte{0x80, 0x53, 0xca, 0x01}); !bytes.Equal(got[4:], []byte{0x18, 0xad}) {
		t.Errorf("P and Q are %x, want 18ad", got[4:])
	}
	const size = 300
	for _, name := range []string{"raid6-2", "raid6-9", "raid6-30"} {
		code := mustParse(t, name)
		k := code.Data()
		shards := encode(t, code, noise(k*size, 4))
		for at := range size {
			var p, q int
			for i := range k { // Horner's rule
				if q <<= 1; q > 0xff {
					q ^= 0x11d
				}
				p, q = p^int(shards[i*size+at]), q^int(shards[i*size+at])
			}
			if int(shards[k*size+at]) != p || int(shards[(k+1)*size+at]) != q {
				t.Fatalf("%s: byte %d of P or Q is wrong", name, at)
			}
		}
	}
}
