package record

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"
)

// These values are on ledgers and in receipts, so they must never change.
func TestVectors(t *testing.T) {
	chain := Chain(Hash{}, []Hash{{1}, {2}})
	for want, got := range map[string]fmt.Stringer{
		"aa7f497fd2825bcb6288a5f22e606d68":                                 SegmentID("user1@org1", ID{1}),
		"2ea25e533756820554a506d3380d5b26a68d25351508b875999241916251f1bc": Acknowledgement(7, 300, 2, []Held{{ID{1}, 1000, Hash{2}}}),
		"324732c49b7fb5781cb742118488512db5ba652990d05cade1cc7869156f8db3": chain,
		"8cba9b9e4541bf5cdce6e0420559da381af04da80b4d67086a1d6cd079ad14dc": Shape{Size: 70000, Code: "xor", SegmentSize: 65536, KeyHash: Hash{3}}.Fingerprint(chain),
	} {
		if got.String() != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestEveryFieldIsCommittedTo(t *testing.T) {
	a, b := Held{ID{1}, 1, Hash{1}}, Held{ID{2}, 1, Hash{1}}
	ack := func(shards ...Held) Hash { return Acknowledgement(1, 1, 1, shards) }
	values := []any{
		SegmentID("a@b", ID{1}), SegmentID("a@c", ID{1}), SegmentID("a@b", ID{2}),
		ack(), ack(a), ack(b), ack(a, b), ack(b, a), ack(Held{ID{1}, 2, Hash{1}}), ack(Held{ID{1}, 1, Hash{2}}),
		Acknowledgement(2, 1, 1, nil), Acknowledgement(1, 2, 1, nil), Acknowledgement(1, 1, 2, nil),
		Chain(Hash{}, []Hash{{1}, {2}}), Chain(Hash{}, []Hash{{2}, {1}}), Chain(Chain(Hash{}, []Hash{{1}}), []Hash{{2}}), Chain(Hash{}, []Hash{{2}}),
		Shape{}.Fingerprint(Hash{1}),
	}
	for _, s := range []Shape{{}, {Size: 1}, {Code: "xor"}, {SegmentSize: 1}, {KeyHash: Hash{1}}} {
		values = append(values, s.Fingerprint(Hash{}))
	}
	for i, v := range values {
		if j := slices.Index(values, v); j != i {
			t.Errorf("values %d and %d are the same", j, i)
		}
	}
}

func TestIDsInJSON(t *testing.T) {
	const text = `{"cluster":1,"segment":"` + space + `"}`
	var p Part
	if err := json.Unmarshal([]byte(text), &p); err != nil || p.Segment[15] != 15 {
		t.Fatalf("got %v, %v", p, err)
	}
	if again, _ := json.Marshal(p); string(again) != text {
		t.Errorf("got %s", again)
	}
	for _, bad := range []string{"", space[1:], space + "00", "g" + space[1:]} {
		if new(ID).UnmarshalText([]byte(bad)) == nil || new(Hash).UnmarshalText([]byte(bad+space)) == nil {
			t.Errorf("%q is accepted", bad)
		}
	}
}

func TestSegments(t *testing.T) {
	for size, want := range map[int64]int{0: 0, 1: 1, MinSegmentSize: 1, MinSegmentSize + 1: 2, MaxFileSize: 1 << 24} {
		if got := (Shape{Size: size, SegmentSize: MinSegmentSize}).Segments(); got != want {
			t.Errorf("%d bytes have %d segments", size, got)
		}
	}
}

func TestCollect(t *testing.T) {
	pages := map[string]Rows[int]{"": {[]int{1}, "a"}, "a": {nil, "b"}, "b": {[]int{2, 3}, ""}}
	read := func(after string) (Rows[int], error) {
		if page, ok := pages[after]; ok {
			return page, nil
		}
		return Rows[int]{}, io.EOF
	}
	if got, err := Collect(read); err != nil || !slices.Equal(got, []int{1, 2, 3}) {
		t.Errorf("got %v, %v", got, err)
	}
	delete(pages, "b")
	if got, err := Collect(read); got != nil || !errors.Is(err, io.EOF) {
		t.Errorf("a failed page gives %v, %v", got, err)
	}
}
