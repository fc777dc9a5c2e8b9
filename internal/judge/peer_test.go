package judge

import (
	"testing"
	"time"
)

func TestOnlyRepeatedDodgesCount(t *testing.T) {
	for gap, want := range map[time.Duration]bool{time.Second: true, time.Hour: false} {
		p := Peer{LostAfter: time.Minute}
		now := time.Unix(1_800_000_000, 0)
		if p.Dodged(now) || p.Dodged(now.Add(gap)) || p.Dodged(now.Add(2*gap)) != want {
			t.Errorf("three dodges %s apart: the third should give %t, and none before", gap, want)
		}
	}
}
