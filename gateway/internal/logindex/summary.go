package logindex

import (
	"hash/crc64"
	"iter"
	"math"
	"strings"
	"time"

	"github.com/decstore/decstore/internal/codec"
	"github.com/decstore/decstore/internal/record"
)

// With so many bits and probes, about one term in two thousand seems to be there and is not.
const (
	bitsPerTerm = 16
	probes      = 8
)

// Term is something that a line can have: its actor, organisation or action, or the Tag of a
// level of its paths. The kinds are not kept apart, which only adds to what seems to be there.
type Term interface{ ~string }

// Summary says what the lines of one part can have, so that a query can pass over the part.
type Summary struct {
	// Spaces has the space of every path.
	Spaces []record.ID

	earliest, latest int64  // in Unix milliseconds
	terms            []byte // a Bloom filter
}

// MayHave is true if a line of the part has the term, and seldom otherwise.
func MayHave[T Term](s *Summary, term T) bool {
	for bit := range s.bitsOf(string(term)) {
		if s.terms[bit/8]&(1<<(bit%8)) == 0 {
			return false
		}
	}
	return true
}

// Overlaps reports whether a line's time can be from since on and before until. A zero until is never.
func (s *Summary) Overlaps(since, until time.Time) bool {
	if s.earliest > s.latest || time.UnixMilli(s.latest).Before(since) {
		return false
	}
	return until.IsZero() || time.UnixMilli(s.earliest).Before(until)
}

var termTable = crc64.MakeTable(crc64.ECMA)

func (s *Summary) bitsOf(term string) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		state := crc64.Checksum([]byte(term), termTable)
		for range probes {
			state = state*6364136223846793005 + 1442695040888963407
			if !yield((state >> 32) % uint64(8*len(s.terms))) {
				return
			}
		}
	}
}

func summarise(body string) *Summary {
	s := &Summary{earliest: math.MaxInt64, latest: math.MinInt64}
	terms := map[string]bool{}
	spaces := map[record.ID]bool{}
	for l := range linesOf(body, false) {
		s.earliest = min(s.earliest, l.Time.UnixMilli())
		s.latest = max(s.latest, l.Time.UnixMilli())
		terms[l.Actor] = true
		terms[l.Org] = true
		terms[string(l.Action)] = true
		for tags := decoder(l.tags); len(tags) > 0; {
			terms[tags.take(TagSize)] = true
		}
		for _, path := range []string{l.Path, l.To} {
			if path == "" {
				continue
			}
			if space := SpaceOf(path); !spaces[space] {
				spaces[space] = true
				s.Spaces = append(s.Spaces, space)
			}
		}
	}
	s.terms = make([]byte, 1+len(terms)*bitsPerTerm/8)
	for term := range terms {
		for bit := range s.bitsOf(term) {
			s.terms[bit/8] |= 1 << (bit % 8)
		}
	}
	return s
}

// SpaceOf returns the space of a path in the log, which the chaincode has checked.
func SpaceOf(opaque string) record.ID {
	first, _, _ := strings.Cut(opaque, "/")
	space, _ := record.SpaceOf(first)
	return space
}

const summaryDomain = "decstore/audit-index/summary/1"

func (s *Summary) encode() []byte {
	b := codec.New(summaryDomain).Uint(uint64(s.earliest)).Uint(uint64(s.latest)).Bytes(s.terms).Int(len(s.Spaces))
	for _, space := range s.Spaces {
		b = b.Fixed(space[:])
	}
	return b
}

func decodeSummary(data []byte) (*Summary, error) {
	r := codec.NewReader(summaryDomain, data)
	s := &Summary{earliest: int64(r.Uint()), latest: int64(r.Uint()), terms: r.Bytes()}
	if len(s.terms) == 0 {
		r.Fail("it has no filter")
	}
	s.Spaces = make([]record.ID, r.Count())
	for i := range s.Spaces {
		r.Fixed(s.Spaces[i][:])
	}
	return s, r.Close()
}
