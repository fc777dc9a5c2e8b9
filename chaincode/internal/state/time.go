package state

import (
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// A clock may only refuse. What a call writes depends on the times that its caller states,
// and never on an endorser's clock, so endorsements match. Each endorser fails the whole
// call if its clock disagrees, so a majority of the organisations must agree on the time.

// Clock is the endorser's own.
type Clock func() time.Time

func timeText(at time.Time) string { return at.UTC().Format(time.RFC3339) }

// StatedTime returns the time that the caller states for the call.
func (t *Tx) StatedTime() time.Time {
	stamp, err := t.stub.GetTxTimestamp()
	t.Check(err)
	stated := stamp.AsTime().Truncate(time.Millisecond)
	t.checkNear(stated)
	return stated
}

func (t *Tx) checkNear(stated time.Time) {
	now := t.clock()
	if stated.Sub(now).Abs() > record.MaxClockSkew {
		t.Check(fault.New(fault.Invalid, "the caller's clock says %s and the peer's %s; they may differ by %s at most",
			timeText(stated), timeText(now), record.MaxClockSkew))
	}
}

// Await fails the call unless the endorser's clock has passed a deadline.
func (t *Tx) Await(deadline time.Time) {
	if t.clock().Before(deadline) {
		t.Check(fault.New(fault.Precondition, "by the peer's clock it is not yet %s", timeText(deadline)))
	}
}

// Passed reports whether a deadline has passed by the stated time. If it has not, but
// has by the endorser's clock, the call fails with the given refusal.
func (t *Tx) Passed(deadline time.Time, refusal error) bool {
	if !t.StatedTime().Before(deadline) {
		return true
	}
	if !t.clock().Before(deadline) {
		t.Check(refusal)
	}
	return false
}

// CheckStart fails the call if a period that began at start would already be running,
// or would begin much later.
func (t *Tx) CheckStart(start time.Time) {
	t.checkNear(start)
	if t.clock().After(start) {
		t.Check(fault.New(fault.Precondition, "by the peer's clock it is past %s", timeText(start)))
	}
}

// RefuseAt fails the call if judge finds fault with the endorser's clock. judge must not
// read from the peer or write anything.
func (t *Tx) RefuseAt(judge func(now time.Time) error) { t.Check(judge(t.clock())) }
