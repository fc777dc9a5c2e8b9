package combine

import (
	"encoding/base64"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/decstore/decstore/gateway/s3/internal/payload"
)

func sumOf(a payload.Algorithm, data []byte) []byte {
	h := a.New()
	h.Write(data)
	return h.Sum(nil)
}

func checksumOf(a payload.Algorithm, data []byte) payload.Checksum {
	return payload.Checksum{Algorithm: a, Value: base64.StdEncoding.EncodeToString(sumOf(a, data))}
}

func TestAnObjectsChecksumFollowsFromItsParts(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, a := range payload.Algorithms() {
		var whole, sums []byte
		var parts []Part
		for _, size := range []int{70_001, 0, 1, 4096} {
			data := make([]byte, size)
			_, _ = random.Read(data)
			whole = append(whole, data...)
			sums = append(sums, sumOf(a, data)...)
			parts = append(parts, Part{Size: int64(size), Checksum: checksumOf(a, data)})
		}
		composite := checksumOf(a, sums)
		composite.Value += "-4"
		for kind, want := range map[Type]payload.Checksum{FullObject: checksumOf(a, whole), Composite: composite} {
			isHash := a == payload.SHA1 || a == payload.SHA256
			allowed := (kind == Composite && a != payload.CRC64NVME) || (kind == FullObject && !isHash)
			if _, err := TypeFor(a, string(kind)); (err == nil) != allowed {
				t.Errorf("%s, %s: %v", a, kind, err)
			}
			if !allowed {
				continue
			}
			if got, err := Checksum(a, kind, parts); got != want {
				t.Errorf("%s, %s: got %v, %v; want %v", a, kind, got, err, want)
			}
			if _, err := Checksum(a, kind, append(slices.Clone(parts), Part{Size: 1})); err == nil {
				t.Errorf("%s, %s: a part with no checksum is accepted", a, kind)
			}
		}
	}
}
