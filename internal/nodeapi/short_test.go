package nodeapi

import (
	"bytes"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

func FuzzReadServed(f *testing.F) {
	f.Add([]byte("\x00\x00\x00\x02ab\x80\x00\x00\x14[decstore:denied] no"), uint8(2))
	f.Add([]byte("\x7f\xff\xff\xff"), uint8(1))
	f.Fuzz(func(t *testing.T, answer []byte, count uint8) {
		served, err := readServed("node1", bytes.NewReader(answer), int(count))
		if err != nil {
			if !fault.Is(err, fault.Unavailable) {
				t.Fatalf("a malformed answer gives %v", err)
			}
			return
		}
		if len(served) != int(count) {
			t.Fatalf("%d answers for %d reads", len(served), count)
		}
		for _, s := range served {
			if (s.Stored == nil) == (s.Err == nil) || !bytes.Contains(answer, s.Stored) {
				t.Fatalf("%q gives %+v", answer, s)
			}
		}
	})
}
