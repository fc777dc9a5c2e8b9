package download

import (
	"sync"
	"time"
)

// distanceLife is how long the quickest answer stands for the distance.
const distanceLife = 5 * time.Second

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

func (d *distance) get() time.Duration {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.quickest
}
