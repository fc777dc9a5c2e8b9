package front

import (
	"context"
	"time"
)

// redialEvery is how soon the monitor takes up a changed connection or certificate.
const redialEvery = time.Minute

// WatchLedger looks for ledger peers that answer and cannot do their job, until ctx ends.
func (g *Gate) WatchLedger(ctx context.Context) {
	for ctx.Err() == nil {
		turn, cancel := context.WithTimeout(ctx, redialEvery)
		g.monitorAsAnyMember(turn)
		cancel()
	}
}

// monitorAsAnyMember returns when ctx ends, or after a second if no identity is usable.
func (g *Gate) monitorAsAnyMember(ctx context.Context) {
	for _, member := range g.pool.dir.Members() {
		_, _, client, err := g.pool.dir.Dial(member)
		if err == nil {
			g.monitor.Run(ctx, client)
			_ = client.Close() // it only asked questions
			return
		}
	}
	select {
	case <-ctx.Done():
	case <-time.After(time.Second):
	}
}
