package front

import (
	"context"
	"time"
)

const (
	// redialEvery is how soon the monitor takes up a changed connection or certificate.
	redialEvery = time.Minute
	// retryEvery paces the search for a usable identity, which asks the ledger about each.
	retryEvery = 5 * time.Second
)

// WatchLedger looks for ledger peers that answer and cannot do their job, until ctx ends.
func (g *Gate) WatchLedger(ctx context.Context) {
	for ctx.Err() == nil {
		turn, cancel := context.WithTimeout(ctx, redialEvery)
		g.monitorAsAnyMember(turn)
		cancel()
	}
}

// monitorAsAnyMember returns when ctx ends, or after retryEvery if no identity is usable.
// It holds no lease, since a peer that is in trouble may be unable to give one.
func (g *Gate) monitorAsAnyMember(ctx context.Context) {
	for _, member := range g.pool.dir.Members() {
		if ctx.Err() != nil {
			return
		}
		if g.pool.refuses(member) {
			continue
		}
		_, _, client, err := g.pool.dir.Dial(member)
		if err == nil {
			g.monitor.Run(ctx, client)
			_ = client.Close() // it only asked questions
			return
		}
	}
	select {
	case <-ctx.Done():
	case <-time.After(retryEvery):
	}
}
