package download

import (
	"sync"
	"time"

	"github.com/decstore/decstore/gateway/internal/shun"
)

const (
	// tolerable is the wait for a shard below which no other is looked for.
	tolerable = 25 * time.Millisecond
	// dragging is the wait, beyond what the distance explains, at which a shard may be left midway.
	dragging = 100 * time.Millisecond
	// impatience is how long one wait for a node may be, while another could take its place.
	impatience = 400 * time.Millisecond
)

// delays remembers how long each node has lately kept a read waiting for one shard. A node
// that has not been tried for a while counts as quick, and so gets another chance.
type delays struct {
	mu     sync.Mutex
	latest map[string]delay
}

type delay struct {
	waited time.Duration
	at     time.Time
}

func (d *delays) of(node string) time.Duration {
	d.mu.Lock()
	defer d.mu.Unlock()
	if latest := d.latest[node]; time.Since(latest.at) < shun.For {
		return latest.waited
	}
	return 0
}

// note records the wait for a whole shard.
func (d *delays) note(node string, waited time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.latest == nil {
		d.latest = map[string]delay{}
	}
	d.latest[node] = delay{waited: waited, at: time.Now()}
}

// raise records the wait for a shard that is still arriving.
func (d *delays) raise(node string, waited time.Duration) {
	if waited > tolerable && waited > d.of(node) {
		d.note(node, waited)
	}
}
