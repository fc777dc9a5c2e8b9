package ledger

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyALongUnbrokenStreakIsStarvation(t *testing.T) {
	for name, c := range map[string]struct {
		gap      time.Duration
		winEvery int
		want     int
	}{
		"a loss every second":   {time.Second, 0, 2},
		"a quick burst":         {time.Millisecond, 0, 0},
		"losses far apart":      {time.Minute, 0, 0},
		"a win now and then":    {time.Second, 10, 0},
		"a loss in slow blocks": {4 * time.Second, 0, 5},
	} {
		synctest.Test(t, func(t *testing.T) {
			var s streaks
			claims := 0
			for i := 1; i <= 40; i++ {
				if s.lost("f") {
					claims++
				}
				if c.winEvery > 0 && i%c.winEvery == 0 {
					s.won("f")
				}
				time.Sleep(c.gap)
			}
			if claims != c.want {
				t.Errorf("%s: %d claims, want %d", name, claims, c.want)
			}
		})
	}
}
