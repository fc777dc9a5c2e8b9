package allowance

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

func TestOneCallerHoldsUpNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &Pool{PerCaller: 3, PerGroup: 4, Patience: time.Minute}
		take := func(group, caller string, amount int64) error {
			_, err := p.Take(t.Context(), Party{group, caller}, amount)
			return err
		}
		for range 2 * maxPerCaller {
			go func() { _ = take("org1", "greedy", 3) }()
		}
		synctest.Wait()
		start := time.Now()
		if err := take("org1", "greedy", 1); !fault.Is(err, fault.Unavailable) {
			t.Errorf("a caller with a full queue gets %v", err)
		}
		if err := take("org1", "colleague", 1); err != nil {
			t.Errorf("its colleague gets %v", err)
		}
		if err := take("org2", "other", 3); err != nil || time.Since(start) > 0 {
			t.Errorf("another organisation gets %v after %s", err, time.Since(start))
		}
		if err := take("org1", "third", 1); !fault.Is(err, fault.Unavailable) || time.Since(start) != p.Patience {
			t.Errorf("an organisation that has used all its own gets %v after %s", err, time.Since(start))
		}
	})
}

func TestWhatIsGivenBackLeavesNoTrace(t *testing.T) {
	p := &Pool{PerCaller: 3, PerGroup: 4}
	for range 3 {
		release, err := p.Take(t.Context(), Party{"org1", "member"}, 100)
		if err != nil {
			t.Fatal(err)
		}
		release()
	}
	if len(p.shares) > 0 {
		t.Errorf("%d shares are left", len(p.shares))
	}
}
