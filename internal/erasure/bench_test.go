package erasure

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/klauspost/reedsolomon"
)

// BenchmarkCodes times each code on full stripes, beside bare reedsolomon of
// the same shape. A rebuild restores the data with as many of the first shards
// lost as the code survives. Run it with -cpu 1.
func BenchmarkCodes(b *testing.B) {
	for _, name := range []string{"xor", "rs-4+2", "rs-10+4", "raid6-6", "xorlog-8", "xorhalf-8", "rrns-2+1", "rrns-4+2", "rrns-10+4", "rrns-24+8", "copy-3"} {
		code := mustParse(b, name)
		n := fullStripe(code)
		shards := encode(b, code, noise(n, 1))
		buf, have := lose(code, shards, 1<<code.Tolerance()-1)
		slots := slices.Collect(slices.Chunk(buf, code.ShardLen(n)))
		bare, err := reedsolomon.New(code.Data(), code.Total()-code.Data(), reedsolomon.WithMaxGoroutines(1))
		if err != nil {
			b.Fatal(err)
		}
		reset := func() { copy(buf, shards) }
		b.Run(name+"/encode", func(b *testing.B) {
			race(b, n, reset, func() error { return code.Encode(buf, n) }, func() error { return bare.Encode(slots) })
		})
		b.Run(name+"/rebuild", func(b *testing.B) {
			race(b, n, reset, func() error { return code.Decode(buf, n, have) }, func() error {
				for i := range code.Tolerance() {
					slots[i] = slots[i][:0]
				}
				return bare.ReconstructData(slots)
			})
		})
	}
}

// BenchmarkXorhalf times the encoding of xorhalf-K beside that of xorlog-K.
func BenchmarkXorhalf(b *testing.B) {
	for _, k := range []int{2, 3, 4, 8, 15, 16, 25} {
		half := mustParse(b, fmt.Sprint("xorhalf-", k))
		log := mustParse(b, fmt.Sprint("xorlog-", k))
		n := fullStripe(half)
		data := noise(n, 1)
		buf := make([]byte, max(half.Total()*half.ShardLen(n), log.Total()*log.ShardLen(n)))
		encoding := func(code Code) func() error {
			return func() error { return code.Encode(buf[:code.Total()*code.ShardLen(n)], n) }
		}
		b.Run(half.Name(), func(b *testing.B) {
			race(b, n, func() { copy(buf, data) }, encoding(half), encoding(log))
		})
	}
}

// race runs the two steps in turn and reports their median speeds, so that
// other load on the machine does not skew the ratio.
func race(b *testing.B, n int, reset func(), ours, other func() error) {
	b.Helper()
	var times [2][]time.Duration
	steps := []func() error{ours, other}
	for b.Loop() {
		for _, i := range []int{0, 1, 1, 0} { // each follows itself as often as the other
			reset()
			start := time.Now()
			if err := steps[i](); err != nil {
				b.Fatal(err)
			}
			times[i] = append(times[i], time.Since(start))
		}
	}
	speed := func(times []time.Duration) float64 {
		slices.Sort(times)
		return float64(n) / 1e6 / times[len(times)/2].Seconds()
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(speed(times[0]), "MB/s")
	b.ReportMetric(speed(times[1]), "other-MB/s")
	b.ReportMetric(speed(times[0])/speed(times[1]), "x-other")
}
