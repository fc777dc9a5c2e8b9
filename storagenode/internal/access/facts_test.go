package access

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/storagenode/internal/link"
)

// permit stands for a fact on the ledger, with the node's memory of it.
type permit struct {
	*facts[string, bool]
	link    *link.Link
	allowed bool
	reads   int
}

func newPermit() *permit {
	p := &permit{link: new(link.Link), allowed: true}
	p.link.Heard(1, nil)
	p.facts = newFacts(p.link.Down, func(context.Context, string) (bool, error) {
		if p.link.Down() {
			return false, fault.New(fault.Unavailable, "down")
		}
		p.reads++
		return p.allowed, nil
	}, func(name string, _ bool) int { return len(name) })
	return p
}

func (p *permit) want(t *testing.T, after time.Duration, kind fault.Kind, why string) {
	t.Helper()
	time.Sleep(after)
	err := p.link.Problem()
	if err == nil {
		err = p.check(t.Context(), "member", func(allowed bool) error {
			if !allowed {
				return fault.New(fault.Denied, "revoked")
			}
			return nil
		})
	}
	if fault.KindOf(err) != kind {
		t.Fatalf("%s: got %v, want kind %q", why, err, kind)
	}
}

func TestARevocationCountsWithinASecondAndAGrantAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPermit()
		p.want(t, 0, "", "granted")
		p.want(t, time.Millisecond, "", "still granted")
		if p.reads != 1 {
			t.Fatalf("the ledger was asked %d times", p.reads)
		}
		p.allowed = false
		p.want(t, 990*time.Millisecond, fault.Denied, "revoked")
		p.allowed = true
		p.want(t, time.Millisecond, "", "granted again")
	})
}

func TestReadsStopThirtySecondsAfterTheLedgerDoes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPermit()
		p.want(t, 0, "", "in touch")
		p.link.Heard(0, fault.New(fault.Unavailable, "down"))
		p.want(t, 29*time.Second, "", "a short outage")
		p.want(t, 2*time.Second, fault.Unavailable, "a long one")
		p.link.Heard(1, nil)
		p.want(t, 0, "", "back in touch")
	})
}

func TestReadsStopOnlyWhileTheNodeStaysBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPermit()
		follow := func(seconds int, own func(second uint64) uint64) {
			for second := range uint64(seconds) {
				time.Sleep(time.Second)
				p.link.Heard(own(second), nil)
				p.link.Compare(100 + second)
			}
		}
		follow(60, func(second uint64) uint64 { return 95 + second })
		p.want(t, 0, "", "always a little behind a busy network")
		follow(32, func(uint64) uint64 { return 50 })
		p.want(t, 0, fault.Unavailable, "stuck")
		p.link.Heard(200, nil)
		p.want(t, 0, "", "caught up")
	})
}
