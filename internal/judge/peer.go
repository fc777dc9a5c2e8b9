package judge

import (
	"slices"
	"time"

	"github.com/decstore/decstore/internal/record"
)

const (
	// The least patience with a node that lacks shards, and with one that answers and is
	// behind or cannot write, however short the time after which a silent one is reported.
	minDebtPatience  = 10 * time.Second
	minUnfitPatience = 30 * time.Second

	// A failed spot check weighs more than a passed one, so that a node cannot get by on
	// restoring only the shards that it was caught without.
	failureDebt    = 2
	convictingDebt = 6

	excusedDodges = 2

	convictingStalls = 2

	// The first probation lasts firstProbation times the patience, and doubles up to maxDoublings times.
	firstProbation = 6
	maxDoublings   = 7
)

// Pulse is a node's answer to a probe. It is only that node's word, so it can count
// against that node and against no other.
type Pulse struct {
	Height   uint64
	Progress int64
	// Unfit is set by a node that admits that it cannot do its job.
	Unfit record.Cause
	// Current says that it is newer than the first release, whose nodes give shards only to
	// the other holders of a cluster.
	Current bool
}

// Peer is what one node has seen of another. Set LostAfter, and tell it of each observation.
type Peer struct {
	// LostAfter is how long a fault must last to be reported.
	LostAfter time.Duration

	pulse                 Pulse
	answered, progressed  time.Time
	firstMiss, latestMiss time.Time // zero unless the latest probe failed

	// due is a height that the observer had at behindSince, and the peer has yet to reach.
	due                     uint64
	behindSince, unfitSince time.Time
	returningSince          time.Time

	debt      int
	debtSince time.Time

	dodges   int
	dodgedAt time.Time

	stalls    int
	stalledAt time.Time

	// A conviction rests on evidence that will not come again once the peer is lost, so
	// it stands until a probation ends.
	conviction   record.Cause
	convictions  int
	probationEnd time.Time
	seconded     bool
}

// Answered notes a probe's answer. ownHeight is that of the observer's own peer.
func (p *Peer) Answered(now time.Time, pulse Pulse, ownHeight uint64) {
	if pulse.Progress != p.pulse.Progress {
		p.progressed = now
	}
	if pulse.Unfit != record.CauseBehind && pulse.Unfit != record.CauseUnwritable {
		pulse.Unfit = ""
	}
	if pulse.Height >= p.due {
		p.due = ownHeight
		p.behindSince = time.Time{}
	}
	p.behindSince = lasting(pulse.Height < p.due, p.behindSince, now)
	p.unfitSince = lasting(pulse.Unfit != "", p.unfitSince, now)
	p.pulse = pulse
	p.answered = now
	p.firstMiss = time.Time{}
	p.latestMiss = time.Time{}
}

// lasting returns since when a condition has held, or zero if it does not.
func lasting(holds bool, since, now time.Time) time.Time {
	switch {
	case !holds:
		return time.Time{}
	case since.IsZero():
		return now
	}
	return since
}

// lasted reports whether a condition that was still true at last had by then held for d.
func lasted(since, last time.Time, d time.Duration) bool {
	return !since.IsZero() && last.Sub(since) >= d
}

// Missed notes the failure of a probe that began at start. Only an answer ends a silence:
// a node that can call out and cannot be called is silent.
func (p *Peer) Missed(start, now time.Time) {
	if p.answered.After(start) {
		return
	}
	p.firstMiss = lasting(true, p.firstMiss, now)
	p.latestMiss = now
}

// SpotChecked notes whether the peer had a shard that it must have. A failure may be
// noted only if the other shards of the segment were at hand, and belong together.
func (p *Peer) SpotChecked(now time.Time, passed bool) {
	if now.Before(p.probationEnd) {
		return
	}
	if passed {
		p.debt = max(0, p.debt-1)
	} else {
		p.debt = min(p.debt+failureDebt, convictingDebt)
	}
	p.debtSince = lasting(p.debt > 0, p.debtSince, now)
	if p.debt == convictingDebt && lasted(p.debtSince, now, p.debtPatience()) {
		p.debt = 0
		p.debtSince = time.Time{}
		p.convict(now, record.CauseSpotCheck)
	}
}

// Dodged notes that the peer lacked a shard, and fell silent or pleaded a fault just then.
// It reports whether that has happened too often to be chance.
func (p *Peer) Dodged(now time.Time) bool {
	if now.Sub(p.dodgedAt) > firstProbation*p.debtPatience() {
		p.dodges = 0
	}
	p.dodges++
	p.dodgedAt = now
	return p.dodges > excusedDodges
}

func (p *Peer) debtPatience() time.Duration { return max(p.LostAfter, minDebtPatience) }

// Stalled notes that a move to the peer has stalled, with nothing to excuse it. Moves that
// stall together count as one.
func (p *Peer) Stalled(now time.Time) {
	if p.stalls > 0 && now.Sub(p.stalledAt) < StallAfter {
		return
	}
	p.stalls++
	p.stalledAt = now
	if p.stalls == convictingStalls {
		p.stalls = 0
		p.convict(now, record.CauseStuck)
	}
}

// Finished notes that the ledger shows a move to the peer as finished.
func (p *Peer) Finished() { p.stalls = 0 }

// Observe notes the peer's row on the ledger. colleague tells the observer's fellow nodes
// from those of other organisations.
//
// Only a node that shares a cluster with the peer can have evidence against it, and an
// organisation votes by most of its nodes. So a node seconds its own organisation's convictions.
func (p *Peer) Observe(now time.Time, self string, row record.NodeRow, colleague func(node string) bool) {
	p.returningSince = lasting(row.Load.Returning, p.returningSince, now)
	if lasted(p.returningSince, now, p.LostAfter+StallAfter) {
		p.returningSince = time.Time{}
		p.convict(now, record.CauseStuck)
	}
	reportedBeforeRestart := p.convictions == 0 && isConviction(row.Causes[self])
	if reportedBeforeRestart {
		p.convict(now, row.Causes[self])
	}
	var accusation record.Cause
	for _, reporter := range row.SilentTo {
		if reporter != self && colleague(reporter) && isConviction(row.Causes[reporter]) {
			accusation = row.Causes[reporter]
		}
	}
	// Each accusation is seconded once, or two nodes would keep one alive between them.
	if accusation != "" && !p.seconded {
		p.convict(now, accusation)
	}
	p.seconded = accusation != ""
}

func isConviction(c record.Cause) bool { return c == record.CauseSpotCheck || c == record.CauseStuck }

func (p *Peer) convict(now time.Time, cause record.Cause) {
	if now.Before(p.probationEnd) {
		return
	}
	probation := firstProbation * p.debtPatience() << min(p.convictions, maxDoublings)
	p.conviction = cause
	p.convictions++
	p.probationEnd = now.Add(probation)
}

// Answers reports whether the latest probe was answered.
func (p Peer) Answers() bool { return !p.answered.IsZero() && !p.Silent() }

// Silent reports whether the latest probe failed.
func (p Peer) Silent() bool { return !p.firstMiss.IsZero() }

// SilentFor returns how long every probe has failed.
func (p Peer) SilentFor() time.Duration { return p.latestMiss.Sub(p.firstMiss) }

// Pulse returns the latest answer.
func (p Peer) Pulse() Pulse { return p.pulse }

// Idle returns how long ago the peer last claimed progress.
func (p Peer) Idle(now time.Time) time.Duration { return now.Sub(p.progressed) }

// InDebt reports whether the peer has failed a spot check, and has yet to make up for it.
func (p Peer) InDebt() bool { return p.debt > 0 }

// Cause returns why the peer is unfit, or "" if it is not known to be.
func (p Peer) Cause(now time.Time) record.Cause {
	patience := max(p.LostAfter, minUnfitPatience)
	switch {
	case now.Before(p.probationEnd):
		return p.conviction
	case lasted(p.firstMiss, p.latestMiss, p.LostAfter):
		return record.CauseSilent
	case lasted(p.unfitSince, p.answered, patience):
		return p.pulse.Unfit
	case lasted(p.behindSince, p.answered, patience):
		return record.CauseBehind
	}
	return ""
}

// Report returns what self must tell the ledger about a peer, if anything.
func Report(self string, row record.NodeRow, p Peer, now time.Time) (record.Silence, bool) {
	cause := p.Cause(now)
	report := record.Silence{Node: self, Subject: row.ID, Silent: cause != "", Cause: cause}
	active := row.Load.State == record.Active
	mayReturn := row.Load.State == record.Lost && !row.Expelled
	reported := slices.Contains(row.SilentTo, self)
	switch {
	case !active && !mayReturn:
		return report, false
	case cause == "":
		recovered := p.Answers() && p.pulse.Unfit == ""
		return report, reported && recovered
	case reported:
		return report, row.Causes[self] != cause
	}
	// A lost node is reported only so that it cannot shed a conviction by returning.
	return report, active || isConviction(cause)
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
