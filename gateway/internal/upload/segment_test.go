package upload

import (
	"bytes"
	"io"
	"testing"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/internal/shard"
)

// shortSegment returns a coded segment that fills only a part of a buffer which held other text.
func shortSegment(t *testing.T, m *Memory, other []byte) *segment {
	t.Helper()
	code, _ := erasure.Parse(erasure.Default)
	s := &segment{coded: coded{layout: shard.Layout{Code: code, Size: 600_000}}, memory: m}
	s.work = bytes.Repeat(other, 2<<20/len(other))
	if err := m.acquire(t.Context(), len(s.work), nil); err != nil {
		t.Fatal(err)
	}
	if err := s.encode(seal.NewStream(seal.NewKey())); err != nil {
		t.Fatal(err)
	}
	return s
}

func TestTheSpoolGetsNothingThatABufferHeldBefore(t *testing.T) {
	m := MemoryOf(largeBudget)
	m.SpoolIn(t.TempDir())
	secret := []byte("another file's plaintext")
	s := shortSegment(t, m, secret)
	defer s.release()
	if !s.spill() {
		t.Fatal("it was not spilled")
	}
	if spooled, err := io.ReadAll(m.Spool()); err != nil || bytes.Contains(spooled, secret) {
		t.Errorf("the spool's %d bytes have the plaintext, or: %v", len(spooled), err)
	}
}

func TestASlotThatComesFreeRelievesAShortage(t *testing.T) {
	m := MemoryOf(largeBudget)
	m.SpoolIn(t.TempDir())
	m.LimitSpool(3<<20, 0)
	first, second := shortSegment(t, m, []byte("1")), shortSegment(t, m, []byte("2"))
	defer second.release()
	m.beginShortage()
	m.park(first)
	m.park(second)
	if first.work != nil || second.work == nil {
		t.Fatal("the spool should have room for exactly one")
	}
	first.release()
	if second.work != nil {
		t.Error("the second still holds memory")
	}
}
