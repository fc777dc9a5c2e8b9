package judge

import (
	"slices"
	"time"

	"github.com/decstore/decstore/internal/record"
)

// Peer is what one node has seen of another. The zero value has seen nothing.
type Peer struct {
	// Heard is the latest contact. SilentSince is zero unless the latest probe failed.
	Heard, SilentSince time.Time
	// Height and Progress are the other's own word, and ProgressAt is when Progress last changed.
	Height     uint64
	Progress   int64
	ProgressAt time.Time
}

// Answers reports whether the latest news of the peer is contact.
func (p Peer) Answers() bool { return !p.Heard.IsZero() && p.SilentSince.IsZero() }

// SilentFor returns the length of the present silence.
func (p Peer) SilentFor(now time.Time) time.Duration { return since(p.SilentSince, now) }

func since(start, now time.Time) time.Duration {
	if start.IsZero() {
		return 0
	}
	return now.Sub(start)
}

// Report returns what self must tell the ledger about a peer, if anything. Any contact
// ends a silence, so a node that flaps is never reported.
func Report(self string, row record.NodeRow, p Peer, now time.Time, lostAfter time.Duration) (record.Silence, bool) {
	report := record.Silence{Node: self, Subject: row.ID}
	if row.Load.State != record.Active {
		return report, false
	}
	if slices.Contains(row.SilentTo, self) {
		return report, p.Answers()
	}
	report.Silent = p.SilentFor(now) >= lostAfter
	return report, report.Silent
}

// OthersHeight returns a block height that most other organisations have reached, given
// the highest that each claims. One cannot raise it by lying, unless it is the only other.
func OthersHeight(claims []uint64) uint64 {
	if len(claims) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(claims))
	return sorted[(len(sorted)-1)/2]
}
