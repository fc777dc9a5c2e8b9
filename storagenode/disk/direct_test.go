package disk

import (
	"bytes"
	"io"
	"math/rand/v2"
	"testing"
)

// Large and small writes at every kind of alignment must add up to the same file.
func TestLargeTransfersAtAnyAlignment(t *testing.T) {
	folder, err := openFolder(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	f, err := folder.Open("data", true)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	source := rand.NewChaCha8([32]byte{})
	var want []byte
	for _, size := range []int{512<<10 - Overhead, 300_001, 17, 1 << 20, 4096, 4<<20 + 8193, 262_144} {
		record := make([]byte, Overhead+size)
		_, _ = source.Read(record)
		if err := f.Write([][]byte{record[:Overhead], record[Overhead:]}, int64(len(want))); err != nil {
			t.Fatal(err)
		}
		want = append(want, record...)
	}
	rng := rand.New(source)
	for i := range 60 {
		got := make([]byte, []int{100, 256 << 10, 700_003}[i%3])
		off := rng.IntN(len(want) - len(got))
		if i < 3 {
			off = len(want) - len(got)
		}
		if _, err := f.ReadAt(got, int64(off)); err != nil || !bytes.Equal(got, want[off:][:len(got)]) {
			t.Fatalf("%d bytes at %d differ (%v)", len(got), off, err)
		}
		roomy := make([]byte, i+len(got)+Slack)[i:]
		if seen, err := f.View(roomy, len(got), int64(off)); err != nil || !bytes.Equal(seen, got) {
			t.Fatalf("a view of %d bytes at %d differs (%v)", len(got), off, err)
		}
	}
	got := make([]byte, len(want))
	if _, err := f.ReadAt(got, 0); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("the whole file differs (%v)", err)
	}
	if n, err := f.ReadAt(got[:1<<20], int64(len(want)-5)); n != 5 || err != io.EOF { //nolint:errorlint // io.ReaderAt's contract
		t.Fatalf("a read past the end gives %d bytes and %v", n, err)
	}
}
