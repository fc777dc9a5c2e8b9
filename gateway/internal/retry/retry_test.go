package retry

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

func TestWhileStale(t *testing.T) {
	stale := fault.New(fault.Stale, "old facts")
	for name, test := range map[string]struct {
		staleFor int
		then     error
		want     fault.Kind
	}{
		"until it works":      {staleFor: 20},
		"until another error": {staleFor: 3, then: fault.New(fault.Denied, "no"), want: fault.Denied},
	} {
		synctest.Test(t, func(t *testing.T) {
			attempts := 0
			err := WhileStale(t.Context(), func() error {
				attempts++
				if attempts <= test.staleFor {
					return stale
				}
				return test.then
			})
			if fault.KindOf(err) != test.want || attempts != test.staleFor+1 {
				t.Errorf("%s: %v after %d attempts", name, err, attempts)
			}
		})
	}
}

func TestPatienceEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		err := WhileStale(t.Context(), func() error { return fault.New(fault.Stale, "old facts") })
		took := time.Since(start)
		if !fault.Is(err, fault.Unavailable) || took < Patience || took > Patience+time.Second {
			t.Errorf("gave up after %s with %v", took, err)
		}
	})
}

func TestSlowAttemptsAreStillRepeated(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		attempts := 0
		_ = WhileStale(t.Context(), func() error {
			attempts++
			time.Sleep(2 * Patience)
			return fault.New(fault.Stale, "old facts")
		})
		if attempts != 1+freeTries {
			t.Errorf("made %d attempts", attempts)
		}
	})
}

func TestCancellingEndsTheAttempts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		start := time.Now()
		err := WhileStale(ctx, func() error { return fault.New(fault.Stale, "old facts") })
		if err == nil || time.Since(start) != time.Second {
			t.Errorf("gave up after %s with %v", time.Since(start), err)
		}
	})
}
