package erasure

import (
	"bytes"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

// Every subset of these codes' shards is tried.
var smallCodes = []string{
	"xor", "rs-1+1", "rs-3+1", "rs-4+2", "rs-5+4", "raid6-2", "raid6-6", "xorlog-2", "xorlog-3", "xorlog-4", "xorlog-5",
	"xorhalf-2", "xorhalf-3", "xorhalf-4", "xorhalf-6", "rrns-2+1", "rrns-4+2", "rrns-3+4", "copy-2", "copy-4",
}

var wideCodes = []string{"rs-16+16", "rs-31+1", "raid6-30", "xorlog-16", "xorlog-17", "xorlog-25", "xorhalf-16", "xorhalf-28", "rrns-20+12", "rrns-2+30", "copy-32"}

func mustParse(tb testing.TB, name string) Code {
	tb.Helper()
	code, err := Parse(name)
	if err != nil {
		tb.Fatal(err)
	}
	return code
}

func noise(n int, seed byte) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// fullStripe is the length of all but the last stripe of a segment.
func fullStripe(code Code) int { return code.Data()<<16 + 16 }

// encode codes data in a buffer that starts out dirty.
func encode(tb testing.TB, code Code, data []byte) []byte {
	tb.Helper()
	buf := noise(code.Total()*code.ShardLen(len(data)), 0xd1)
	copy(buf, data)
	if err := code.Encode(buf, len(data)); err != nil {
		tb.Fatal(err)
	}
	return buf
}

// lose returns a copy of the shards in which those in the set are spoilt.
func lose(code Code, shards []byte, lost uint32) (buf []byte, have []bool) {
	buf, have = slices.Clone(shards), make([]bool, code.Total())
	size := len(buf) / len(have)
	for i := range have {
		if have[i] = lost>>i&1 == 0; !have[i] {
			copy(buf[i*size:], bytes.Repeat([]byte{0xa5}, size))
		}
	}
	return buf, have
}

// checkLoss decodes from all that is left, and from the chosen shards alone.
func checkLoss(t *testing.T, code Code, data, shards []byte, lost uint32) {
	t.Helper()
	where := fmt.Sprintf("%s, %d bytes, lost %b", code.Name(), len(data), lost)
	buf, have := lose(code, shards, lost)
	chosen, err := code.Choose(have)
	if err != nil {
		decodeErr := code.Decode(buf, len(data), have)
		if bits.OnesCount32(lost) <= code.Tolerance() || !fault.Is(err, fault.Damaged) || !fault.Is(decodeErr, fault.Damaged) {
			t.Fatalf("%s: Choose: %v; Decode: %v", where, err, decodeErr)
		}
		return
	}
	unread := ^uint32(0)
	for _, i := range chosen {
		unread &^= 1 << i
	}
	tookLostShard := lost&^unread != 0
	skippedData := unread&^lost&(1<<code.Data()-1) != 0
	if tookLostShard || skippedData || !slices.IsSorted(chosen) || !isCheapest(code, chosen) {
		t.Fatalf("%s: chose %v", where, chosen)
	}
	for _, missing := range []uint32{lost, unread} {
		buf, have = lose(code, shards, missing)
		if err := code.Decode(buf, len(data), have); err != nil || !bytes.Equal(buf[:len(data)], data) {
			t.Fatalf("%s: wrong data without %b: %v", where, missing, err)
		}
	}
	if err := code.Encode(buf, len(data)); err != nil || !bytes.Equal(buf, shards) {
		t.Fatalf("%s: the rebuilt shards differ: %v", where, err)
	}
}

// isCheapest allows xorhalf one shard more than Data(), if no parity shard can be spared.
func isCheapest(code Code, chosen []int) bool {
	if len(chosen) == code.Data() {
		return true
	}
	half, ok := code.(*xorhalf)
	if !ok || len(chosen) != code.Data()+1 {
		return false
	}
	for spare, shard := range chosen {
		_, suffice := half.solve(slices.Delete(slices.Clone(chosen), spare, spare+1))
		if shard >= code.Data() && suffice {
			return false
		}
	}
	return true
}

func TestEveryPatternOfLoss(t *testing.T) {
	for _, name := range smallCodes {
		code := mustParse(t, name)
		k, full := code.Data(), fullStripe(code)
		for _, n := range []int{0, 1, 2, 17, 8*k - 2, 8*k - 1, 8 * k, 64*k - 1, 64 * k, 64*k + 1, full - 17, full - 16, full, full + 1} {
			data := noise(n, 1)
			shards := encode(t, code, data)
			for lost := range uint32(1) << code.Total() {
				// Long stripes are slow, so they skip the hopeless patterns and,
				// but for the usual length, those of many losses.
				if count := bits.OnesCount32(lost); n < 1<<15 || count <= 1 || n == full && count <= code.Tolerance() {
					checkLoss(t, code, data, shards, lost)
				}
			}
		}
	}
}

func TestWideCodes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range wideCodes {
		code := mustParse(t, name)
		data := noise(70*code.Data()+3, 2)
		shards := encode(t, code, data)
		for i := range code.Total() {
			for j := range i + 1 {
				checkLoss(t, code, data, shards, 1<<i|1<<j)
			}
		}
		for round := range 60 {
			var lost uint32
			for _, i := range random.Perm(code.Total())[:code.Tolerance()+round%2] {
				lost |= 1 << i
			}
			checkLoss(t, code, data, shards, lost)
		}
		data = noise(fullStripe(code), 3)
		checkLoss(t, code, data, encode(t, code, data), 1<<code.Tolerance()-1)
	}
}

func TestExtremeBytes(t *testing.T) {
	for _, name := range slices.Concat(smallCodes, wideCodes) {
		code := mustParse(t, name)
		for _, fill := range []byte{0, 0xff} {
			data := bytes.Repeat([]byte{fill}, 40*code.Data())
			checkLoss(t, code, data, encode(t, code, data), 1<<code.Tolerance()-1)
		}
	}
}

func TestWrongArgumentsAreRefused(t *testing.T) {
	for _, name := range smallCodes {
		code := mustParse(t, name)
		buf, have := lose(code, encode(t, code, noise(100, 1)), 0)
		_, chooseErr := code.Choose(have[1:])
		for i, err := range []error{
			chooseErr, code.Encode(buf[1:], 100), code.Encode(nil, -1), code.Encode(buf, 1000),
			code.Decode(buf[1:], 100, have), code.Decode(nil, -1, have), code.Decode(buf, 100, have[1:]),
		} {
			if !fault.Is(err, fault.Invalid) {
				t.Errorf("%s, call %d: %v, want a refusal", name, i, err)
			}
		}
	}
}

func TestConcurrentUse(t *testing.T) {
	for _, name := range []string{"rs-7+3", "xorlog-7", "xorhalf-7", "rrns-7+3"} {
		var group sync.WaitGroup
		for i := range byte(8) {
			code, data := mustParse(t, name), noise(5000, i)
			group.Go(func() {
				buf := append(slices.Clone(data), make([]byte, code.Total()*code.ShardLen(5000)-5000)...)
				err := code.Encode(buf, 5000)
				buf, have := lose(code, buf, 3<<(i%4))
				if err != nil || code.Decode(buf, 5000, have) != nil || !bytes.Equal(buf[:5000], data) {
					t.Errorf("%s: stripe %d is wrong", name, i)
				}
			})
		}
		group.Wait()
	}
}
