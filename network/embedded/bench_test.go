package embedded

import (
	"bytes"
	"crypto/rand"
	"testing"
)

// BenchmarkCommit has the shape of a batch of small files: 60 new keys in each
// transaction, and an event stream for each of six nodes.
func BenchmarkCommit(b *testing.B) {
	r := newRig(b)
	for range 6 {
		go func() {
			for events, open := r.client.Events(b.Context(), 0), true; open; {
				_, open = <-events
			}
		}()
	}
	value := bytes.Repeat([]byte("v"), 500)
	b.SetParallelism(2)
	b.ReportAllocs()
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			var args [][]byte
			for range 60 {
				args = append(args, bytes.Repeat([]byte(rand.Text()), 4), value)
			}
			if _, err := r.client.Submit(b.Context(), "append", args...); err != nil {
				b.Error(err)
			}
		}
	})
}

func BenchmarkQuery(b *testing.B) {
	r := newRig(b)
	r.append("k", "v")
	b.SetParallelism(16)
	b.ReportAllocs()
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			if _, err := r.client.Query(b.Context(), "get", []byte("k")); err != nil {
				b.Error(err)
			}
		}
	})
}
