package embedded

import (
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

// A snapshot must read like a map, wherever each key's last change lies, and
// whatever is written or flushed after it was taken.
func TestSnapshotsMatchAMap(t *testing.T) {
	s, err := openStore(t.TempDir(), slog.New(slog.DiscardHandler))
	must(t, err)
	s.index.NoSync = true
	random := rand.New(rand.NewPCG(1, 2))
	randomKey := func() (key string) {
		for range random.IntN(4) {
			key += []string{"\x00", "a", "b", "é"}[random.IntN(4)]
		}
		return key
	}
	model := map[string]uint64{}
	for step := range uint64(600) {
		before, err := s.snapshot()
		must(t, err)
		old := maps.Clone(model)

		h := new(*s.head.Load())
		for range 3 {
			if key := randomKey(); random.IntN(3) == 0 {
				h.set(statePrefix+key, nil)
				delete(model, key)
			} else {
				h.set(statePrefix+key, place{block: step}.encode())
				model[key] = step
			}
		}
		if h.set(txPrefix, place{}.encode()); random.IntN(10) == 0 {
			h.unflushed = flushChanges
		}
		s.publish(h)

		compare(t, before, old, randomKey(), randomKey())
		before.release()
	}
	must(t, s.close())
}

func compare(t *testing.T, state *snapshot, model map[string]uint64, start, end string) {
	t.Helper()
	p, found := state.find(statePrefix + start)
	if version, exists := model[start]; found != exists || p.block != version {
		t.Fatalf("%q: got %v at %d, want %v at %d", start, found, p.block, exists, version)
	}
	want := slices.DeleteFunc(slices.Sorted(maps.Keys(model)), func(key string) bool { return key < start || end != "" && key >= end })
	var got []string
	for key, p := range state.scan(start, end) {
		if got = append(got, key); p.block != model[key] {
			t.Fatalf("%q has version %d, want %d", key, p.block, model[key])
		}
	}
	if !slices.Equal(got, want) {
		t.Fatalf("from %q to %q: got %q, want %q", start, end, got, want)
	}
}
