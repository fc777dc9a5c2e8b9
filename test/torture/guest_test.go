//go:build linux

package torture

import (
	"bytes"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

// How long after a revoke nodes may still serve: in touch with the ledger, and out of it.
const (
	nodeWindow   = time.Second
	cutOffWindow = 30 * time.Second
)

// outages tells whether the ledger was whole during some time.
type outages struct {
	mu    sync.Mutex
	down  bool
	ended time.Time
}

func (o *outages) set(down bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.down, o.ended = down, time.Now()
}

func (o *outages) calmSince(t time.Time) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return !o.down && o.ended.Before(t)
}

// guest is a member who is given a folder, loses it, and goes on trying with the
// proof and the keys that it has kept.
type guest struct {
	*run
	client, manager *gateway.Client
	folder, file    string
	size            int
}

func newGuest(r *run, member, folder string) *guest {
	g := &guest{run: r, client: r.As(member), manager: r.Fresh(owner), folder: folder, file: folder + "/file", size: r.contents.fresh(3000)}
	harness.Must(g.manager.Put(r.ctx, g.file, bytes.NewReader(content(g.size)), gateway.PutOptions{}))(r.T)
	return g
}

func (g *guest) visit(ctx context.Context) {
	member := g.client.Member()
	g.insist("grant", func() error { return g.manager.Grant(g.ctx, g.folder, member, gateway.Write, gateway.GrantOptions{}) })
	held, err := g.client.Open(ctx, g.file, 0)
	if err == nil {
		g.read(ctx, held)
	} else if !g.lags || !errors.Is(err, gateway.ErrDenied) {
		g.judge("a guest's get", err)
	}
	g.insist("revoke", func() error {
		_, err := g.manager.Revoke(g.ctx, g.folder, member, gateway.GrantOptions{})
		if errors.Is(err, gateway.ErrNotFound) { // an earlier attempt landed
			return nil
		}
		return err
	})
	revoked := time.Now()
	if g.tryChaincode(ctx); g.lags {
		// A node learns from its own peer, so its window starts when that has the block.
		g.syncPeers()
		revoked = time.Now()
	}
	if held != nil && sleep(ctx, time.Until(revoked.Add(nodeWindow))) {
		g.tryNodes(ctx, held, revoked)
	}
}

func (g *guest) insist(kind string, change func() error) {
	harness.Eventually(g.T, func() error {
		err := change()
		g.tally.op(kind, g.judge(kind, err))
		return err
	})
}

// read reports whether any byte came.
func (g *guest) read(ctx context.Context, f *gateway.File) bool {
	var data bytes.Buffer
	err := f.WriteRange(ctx, &data, 0, f.Info.Size)
	if wrong := (fetched{size: g.size, length: g.size, data: data.Bytes()}).wrong(err == nil); wrong != nil {
		g.T.Errorf("%s: %v", g.file, wrong)
	}
	return data.Len() > 0
}

// tryChaincode leaves it to the checkpoint to see that a put with an unknown outcome did not land.
func (g *guest) tryChaincode(ctx context.Context) {
	_, err := g.client.Put(ctx, g.folder+"/forbidden", bytes.NewReader([]byte{1}), gateway.PutOptions{})
	if err == nil {
		g.T.Errorf("past a revoke: %s put a file in %s", g.client.Member(), g.folder)
	} else if errors.Is(err, gateway.ErrDenied) {
		g.tally.op("put refused after a revoke", done)
	}
	if _, err := g.client.Open(ctx, g.file, 0); err == nil && !g.lags {
		g.T.Errorf("past a revoke: %s opened %s", g.client.Member(), g.file)
	}
}

// tryNodes reads a file that was opened before the revoke, which asks the nodes and not the ledger.
func (g *guest) tryNodes(ctx context.Context, held *gateway.File, revoked time.Time) {
	after := time.Since(revoked)
	served := g.read(ctx, held)
	switch calm := g.outages.calmSince(revoked); {
	case served && (calm || after > cutOffWindow):
		g.T.Errorf("past a revoke: nodes served %s to %s after %s", g.file, g.client.Member(), after)
	case calm && ctx.Err() == nil:
		g.tally.op("read refused after a revoke", done)
	}
}
