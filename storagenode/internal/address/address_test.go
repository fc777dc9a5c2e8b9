package address

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// place is the ledger's address for the node, and what answers there.
type place struct {
	mu       sync.Mutex
	address  string
	instance record.ID // zero if nothing answers
	reclaims int
	revoked  atomic.Bool
}

var me, other = record.ID{1}, record.ID{2}

func (p *place) set(address string, instance record.ID) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.address = address
	p.instance = instance
}

func (p *place) get() (string, record.ID, int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.address, p.instance, p.reclaims
}

func watch(t *testing.T) (*Watcher, *place) {
	p := &place{address: "here", instance: me}
	w := &Watcher{Address: "here", Instance: me, Log: slog.New(slog.DiscardHandler)}
	w.Refused = p.revoked.Load
	w.Recorded = func() string {
		address, _, _ := p.get()
		return address
	}
	w.Call = func(context.Context) (nodeapi.Pulse, error) {
		if p.revoked.Load() {
			return nodeapi.Pulse{}, fault.New(fault.Denied, "revoked")
		}
		if _, instance, _ := p.get(); instance != (record.ID{}) {
			return nodeapi.Pulse{Instance: instance}, nil
		}
		return nodeapi.Pulse{}, fault.New(fault.Unavailable, "no answer")
	}
	w.Reclaim = func(context.Context) error {
		p.set("here", me)
		p.mu.Lock()
		defer p.mu.Unlock()
		p.reclaims++
		return nil
	}
	go w.Run(t.Context())
	return w, p
}

func TestANodeGivesWayToACopyAndTakesItsPlaceBack(t *testing.T) {
	for _, copyAddress := range []string{"there", "here"} {
		synctest.Test(t, func(t *testing.T) {
			w, p := watch(t)
			p.set(copyAddress, other)
			time.Sleep(time.Minute)
			if _, _, reclaims := p.get(); reclaims > 0 || w.Trouble() == nil || !w.Trouble().Halts {
				t.Fatalf("beside a copy at %q it enrolled %d times, with the trouble %v", copyAddress, reclaims, w.Trouble())
			}
			p.set(copyAddress, record.ID{})
			time.Sleep(10 * time.Second)
			if address, _, reclaims := p.get(); address != "here" || reclaims != 1 || w.Trouble() != nil {
				t.Errorf("afterwards the address is %q, after %d enrolments, with the trouble %v", address, reclaims, w.Trouble())
			}
		})
	}
}

func TestANodeThatCannotCallItselfGoesOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, p := watch(t)
		p.set("here", record.ID{})
		time.Sleep(time.Minute)
		if _, _, reclaims := p.get(); reclaims > 0 || w.Trouble() != nil {
			t.Errorf("it enrolled %d times, with the trouble %v", reclaims, w.Trouble())
		}
	})
}

func TestANodeWhoseCertificateIsRefusedBlamesNoCopy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, p := watch(t)
		p.revoked.Store(true)
		time.Sleep(time.Minute)
		if w.Trouble() != nil {
			t.Errorf("the trouble is %v", w.Trouble())
		}
	})
}

func TestCopiesThatCannotReachEachOtherTakeTurnsEverMoreRarely(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, p := watch(t)
		for range 3600 {
			p.set("there", record.ID{})
			time.Sleep(time.Second)
		}
		if _, _, reclaims := p.get(); reclaims < 5 || reclaims > 15 {
			t.Errorf("it enrolled %d times in an hour", reclaims)
		}
	})
}
