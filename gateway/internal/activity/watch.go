package activity

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

const (
	pollEvery     = 250 * time.Millisecond
	positionEvery = 15 * time.Second
	// reachLife is how soon a Reach that lacks a foreign role, which could not be read, is tried again.
	reachLife = time.Minute
	// maxBehind is how many blocks a watcher reads to catch up.
	maxBehind = 10_000
	// maxOrgEvents is how many events one organisation can cause a member in one block.
	maxOrgEvents = 1000
)

// The types of event besides the actions on files.
const (
	Position = "position"
	Shared   = "shared"
	Access   = "access"
	Missed   = "missed"
)

// Event is something that a member is told. ID is where to resume after it.
type Event struct {
	ID      string
	Type    string
	Time    time.Time
	By      string
	Path    string
	To      string
	Version int
	Size    int64
}

// place is the next act that a stream will look at.
type place struct {
	block uint64
	line  int
}

func (p place) String() string { return fmt.Sprintf("%d-%d", p.block, p.line) }

func parsePlace(id string) (p place, err error) {
	_, err = fmt.Sscanf(id, "%d-%d", &p.block, &p.line)
	if err != nil || p.line < 0 || p.String() != id {
		return p, fault.New(fault.Invalid, "%.60q is not the id of an event", id)
	}
	return p, nil
}

// Watcher follows the ledger for one member.
type Watcher struct {
	Chain  Chain
	Survey Surveyor
	Recent *Recent
}

// Watch calls tell for each event after the given id, or from now if that is empty. The
// first is a Position. From then on it waits out a ledger that cannot be reached. It ends
// with the error of tell or ctx, or when the member is refused.
func (w *Watcher) Watch(ctx context.Context, after string, tell func(Event) error) error {
	s := stream{Watcher: w, tell: tell}
	if err := s.start(ctx, after); err != nil {
		return err
	}
	ticker := time.NewTicker(pollEvery)
	defer ticker.Stop()
	for {
		err := s.catchUp(ctx)
		// A block is not found if another watcher's peer has it before ours.
		passing := s.tellErr == nil && fault.Is(err, fault.Unavailable, fault.Stale, fault.NotFound)
		if err != nil && !passing {
			return err
		}
		if err := s.keepAlive(); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
		}
	}
}

// stream is one call of Watch.
type stream struct {
	*Watcher
	tell    func(Event) error
	tellErr error
	at      place
	told    time.Time

	// reach shows every change in the first `surveyed` blocks.
	reach      Reach
	surveyed   uint64
	surveyedAt time.Time
}

func (s *stream) start(ctx context.Context, after string) (err error) {
	if after != "" {
		if s.at, err = parsePlace(after); err != nil {
			return err
		}
	}
	if err := s.survey(ctx); err != nil {
		return err
	}
	if after == "" {
		s.at = place{block: s.surveyed}
	}
	if err := s.send(Event{Type: Position}); err != nil {
		return err
	}
	if s.at.block > s.surveyed {
		return s.skipTo(s.surveyed)
	}
	return nil
}

func (s *stream) survey(ctx context.Context) error {
	height, err := s.Chain.Height(ctx)
	if err != nil {
		return err
	}
	reach, err := s.Survey(ctx)
	if err != nil {
		return err
	}
	s.reach = reach
	s.surveyed = height
	s.surveyedAt = time.Now()
	return nil
}

func (s *stream) send(e Event) error {
	e.ID = s.at.String()
	s.told = time.Now()
	s.tellErr = s.tell(e)
	return s.tellErr
}

func (s *stream) keepAlive() error {
	if time.Since(s.told) < positionEvery {
		return nil
	}
	return s.send(Event{Type: Position})
}

// skipTo gives up on the blocks before one, in which the member's access may have changed too.
func (s *stream) skipTo(block uint64) error {
	s.at = place{block: block}
	s.surveyedAt = time.Time{}
	return s.send(Event{Type: Missed})
}

func (s *stream) catchUp(ctx context.Context) error {
	height, err := s.Recent.heightOf(ctx, s.Chain)
	if err != nil {
		return err
	}
	if height > s.at.block+maxBehind {
		return s.skipTo(height)
	}
	for s.at.block < height {
		b, err := s.Recent.read(ctx, s.Chain, s.at.block)
		if snapshot, ok := errors.AsType[*ledger.SnapshotError](err); ok {
			return s.skipTo(snapshot.First)
		}
		if err != nil {
			return err
		}
		if err := s.prepareFor(ctx, b); err != nil {
			return err
		}
		if err := s.tellBlock(b); err != nil {
			return err
		}
		if err := s.keepAlive(); err != nil {
			return err
		}
	}
	return nil
}

// prepareFor makes sure that the member's reach is no older than a block that changes it.
// One survey covers every block so far, so a run of such changes costs few.
func (s *stream) prepareFor(ctx context.Context, b block) error {
	outdated := b.number >= s.surveyed && slices.ContainsFunc(b.acts, s.reach.isOutdatedBy)
	old := len(b.acts) > 0 && time.Since(s.surveyedAt) > reachLife
	if !outdated && !old {
		return nil
	}
	before := s.reach
	if err := s.survey(ctx); err != nil {
		return err
	}
	if s.surveyed <= b.number {
		s.reach = before
		s.surveyedAt = time.Time{}
		return fault.New(fault.Stale, "the member's own peer does not have block %d yet", b.number)
	}
	if s.reach.hasLostSince(before) {
		return s.send(Event{Type: Access})
	}
	return nil
}

func (s *stream) tellBlock(b block) error {
	counts := map[string]int{}
	for _, a := range b.acts {
		if counts[a.org] > maxOrgEvents {
			continue
		}
		e, concerns := s.reach.eventOf(a)
		if !concerns {
			continue
		}
		counts[a.org]++
		if counts[a.org] > maxOrgEvents {
			e = Event{Type: Missed}
		}
		if a.line < s.at.line {
			continue
		}
		s.at.line = a.line + 1
		if err := s.send(e); err != nil {
			return err
		}
	}
	s.at = place{block: b.number + 1}
	return nil
}

// eventOf words an act for the member. It names no path that the member may not list.
func (r Reach) eventOf(a act) (e Event, concerns bool) {
	e = Event{Type: string(a.Action), Time: a.time, By: a.by}
	if slices.Contains(accessActions, a.Action) {
		if !r.isAbout(a) {
			return Event{}, false
		}
		e.Type = Access
		if path := r.reveal(a.Path); a.Action == record.ActGrant && path != "" {
			e.Type = Shared
			e.Path = path
		}
		return e, true
	}
	e.Path = r.reveal(a.Path)
	e.To = r.reveal(a.To)
	e.Version = a.Version
	e.Size = a.Size
	switch {
	case a.Action != record.ActMove:
	case e.To == "":
		e.Type = string(record.ActRemove)
	case e.Path == "":
		e.Type = string(record.ActPut)
		e.Path = e.To
		e.To = ""
	}
	return e, e.Path != ""
}
