package steady

import (
	"context"
	"time"
)

const (
	// clockTick is more than the step of the clock by which a system dates its files.
	clockTick = 20 * time.Millisecond
	// CoarsestTime is the step of the times on a FAT file system.
	CoarsestTime = 2 * time.Second
)

// PrecisionOf returns the largest step, of those that file systems have, that a time could have been rounded to.
func PrecisionOf(t time.Time) time.Duration {
	steps := []time.Duration{CoarsestTime, time.Second, 10 * time.Millisecond, time.Millisecond, time.Microsecond, 100 * time.Nanosecond}
	for _, step := range steps {
		if t.Truncate(step).Equal(t) {
			return step
		}
	}
	return time.Nanosecond
}

// outwait returns once a write would give a file another time than modified. Until then a write
// could go unseen, both during a read and by every later sync.
func outwait(ctx context.Context, modified time.Time) error {
	tick := max(PrecisionOf(modified), clockTick)
	age := time.Since(modified)
	if age.Abs() >= tick {
		return nil
	}
	select {
	case <-time.After(tick - age):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
