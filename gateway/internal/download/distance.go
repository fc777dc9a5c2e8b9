package download

import (
	"sync"
	"time"
)

const (
	// A read fetches leastAhead segments ahead, and one more for each segmentTime of distance.
	leastAhead  = 2
	segmentTime = 6 * time.Millisecond
	// mostAhead leaves a share of the budget to a second read.
	mostAhead = 7
	// distanceLife is how long the quickest answer stands for the distance.
	distanceLife = 5 * time.Second
)

// distance is the time until all the shards of a segment begin to arrive, when nothing queues.
type distance struct {
	mu       sync.Mutex
	quickest time.Duration
	at       time.Time
}

func (d *distance) note(took time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if took < d.quickest || time.Since(d.at) > distanceLife {
		d.quickest = took
		d.at = time.Now()
	}
}

// lookAhead returns how many segments must be on their way to cover the distance.
func (d *distance) lookAhead() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return min(leastAhead+int(d.quickest/segmentTime), mostAhead)
}
