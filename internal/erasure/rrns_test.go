package erasure

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

func TestModuliAreTheLargestPrimes(t *testing.T) {
	next := 0
	for g := gap(1); next < len(gaps); g++ {
		if prime := g.big().ProbablyPrime(0); prime != (g == gaps[next]) {
			t.Fatalf("2^64-%d: prime is %v", g, prime)
		} else if prime {
			next++
		}
	}
}

func TestDotMatchesBigIntegers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 20_000 {
		g := gaps[round%len(gaps)]
		edges := []uint64{0, 1, uint64(g), g.modulus() - 1, g.modulus(), math.MaxUint64, random.Uint64(), random.Uint64()}
		var a, b []uint64
		want := new(big.Int)
		for range 1 + random.IntN(1<<random.IntN(6)) {
			x, y := edges[random.IntN(len(edges))], edges[random.IntN(len(edges))]
			a, b = append(a, x), append(b, y)
			want.Add(want, new(big.Int).Mul(new(big.Int).SetUint64(x), new(big.Int).SetUint64(y)))
		}
		if got := g.dot(a, b); got != want.Mod(want, g.big()).Uint64() {
			t.Fatalf("%v·%v mod 2^64-%d = %d, want %d", a, b, g, got, want)
		}
	}
}

func TestRRNSOverhead(t *testing.T) {
	for k := 2; k < MaxShards; k++ {
		code := rrns{shape{data: k}}
		if n := fullStripe(code); float64(k*code.ShardLen(n)) >= 1.07*float64(n) {
			t.Errorf("K = %d: shards of %d bytes for %d", k, code.ShardLen(n), n)
		}
	}
}

// spoil changes one residue: by a bit, to a value beyond the modulus, or wholly.
func spoil(residue []byte, random *rand.Rand) {
	old := binary.LittleEndian.Uint64(residue)
	binary.LittleEndian.PutUint64(residue, []uint64{old ^ 1<<random.IntN(64), math.MaxUint64, random.Uint64()}[random.IntN(3)])
}

func TestRRNSCorrectsHalfItsSparesAndDetectsTheRest(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, name := range []string{"rrns-2+1", "rrns-2+2", "rrns-4+2", "rrns-3+5", "rrns-16+16"} {
		code := mustParse(t, name)
		for round := range 400 {
			n := 3 * (8*code.Data() - 1)
			data := [][]byte{noise(n, byte(round)), make([]byte, n), bytes.Repeat([]byte{0xff}, n)}[round%3]
			order, erased := random.Perm(code.Total()), random.IntN(code.Tolerance())
			var lost uint32
			for _, i := range order[:erased] {
				lost |= 1 << i
			}
			buf, have := lose(code, encode(t, code, data), lost)
			spare, left := code.Tolerance()-erased, order[erased:]
			wrong := 1 + random.IntN(spare-spare/2) // all that the distance of the code guarantees
			if round%2 == 0 {
				wrong = spare/2 + 1
			}
			for block := range 3 {
				for _, j := range random.Perm(len(left))[:wrong] {
					spoil(buf[left[j]*code.ShardLen(n)+8*block:], random)
				}
			}
			err := code.Decode(buf, n, have)
			if wrong <= spare/2 && (err != nil || !bytes.Equal(buf[:n], data)) || wrong > spare/2 && !fault.Is(err, fault.Damaged) {
				t.Fatalf("%s, %d spare, %d wrong: %v", name, spare, wrong, err)
			}
		}
	}
}
