package embedded

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"
)

func TestPageCursorAgreesWithTheMappedOne(t *testing.T) {
	x, at, err := openIndex(filepath.Join(t.TempDir(), "index.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer x.Close()
	random := rand.New(rand.NewPCG(1, 2))
	key := func() string {
		n := random.IntN(6000)
		padding := n % 300
		if n%97 == 0 {
			padding = 3 * x.pageSize
		}
		return fmt.Sprintf("s%04d%s", n, strings.Repeat("k", padding))
	}
	// The tree grows, and then most of it is deleted.
	for _, deletedOfTen := range []int{0, 3, 10, 10} {
		var changes *overlay
		for i := range 4000 {
			value := place{block: random.Uint64()}.encode()
			if i%10 < deletedOfTen {
				value = nil
			}
			changes = changes.with(key(), value)
		}
		if err := x.flush(changes, at); err != nil {
			t.Fatal(err)
		}
		err := x.View(func(tx *bolt.Tx) error {
			mapped := tx.Bucket(bucket).Cursor()
			read := x.pageCursor(tx.Bucket(bucket))
			for _, from := range []string{"", "z"} {
				compareCursors(t, read, mapped, from, 6000)
			}
			for range 500 {
				compareCursors(t, read, mapped, key(), 30)
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func compareCursors(t *testing.T, got, want cursor, from string, steps int) {
	t.Helper()
	key, value := got.Seek([]byte(from))
	wantKey, wantValue := want.Seek([]byte(from))
	for step := range steps {
		if !bytes.Equal(key, wantKey) || !bytes.Equal(value, wantValue) {
			t.Fatalf("%d steps from %.8q is %.8q with %x, and not %.8q with %x", step, from, key, value, wantKey, wantValue)
		}
		if key == nil {
			return
		}
		key, value = got.Next()
		wantKey, wantValue = want.Next()
	}
}
