//go:build linux

package torture

import (
	"bytes"
	"context"
	"math/rand/v2"
	"sync/atomic"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

var sessions atomic.Int64

// client drives the Go client in this process. The nemesis may close it at any time.
type client struct {
	atomic.Pointer[gateway.Client]
	dir, member string
	session     int
	closed      atomic.Bool
}

func newClient(r *run, dir, member string) *client {
	c := &client{dir: dir, member: member, session: int(sessions.Add(1))}
	c.Store(harness.Must(gateway.Connect(r.ctx, dir, member))(r.T))
	r.T.Cleanup(c.close)
	return c
}

func (c *client) close() {
	_ = c.Load().Close()
	c.closed.Store(true)
}

// connect replaces a closed client with one that remembers nothing, and reports whether there is one to use.
func (c *client) connect(ctx context.Context) bool {
	if !c.closed.Load() {
		return true
	}
	fresh, err := gateway.Connect(ctx, c.dir, c.member)
	if err == nil {
		c.closed.Store(false)
		c.Store(fresh)
		c.session = int(sessions.Add(1))
	}
	return err == nil
}

func (*client) name() string { return "the client" }

func (c *client) put(ctx context.Context, path string, size int, opts gateway.PutOptions) (int, error) {
	info, err := c.Load().Put(ctx, path, bytes.NewReader(content(size)), opts)
	return info.Version, err
}

func (c *client) get(ctx context.Context, path string, version int, rng *rand.Rand) (fetched, error) {
	return fetch(ctx, c.Load(), path, version, rng)
}

func fetch(ctx context.Context, c *gateway.Client, path string, version int, rng *rand.Rand) (fetched, error) {
	f, err := c.Open(ctx, path, version)
	if err != nil {
		return fetched{}, err
	}
	got := fetched{size: int(f.Info.Size), version: f.Info.Version, length: int(f.Info.Size)}
	if rng != nil {
		got.offset = int(rng.Float64() * float64(got.size))
		got.length = 1 + int(rng.Float64()*float64(got.size-got.offset))
	}
	var data bytes.Buffer
	err = f.WriteRange(ctx, &data, int64(got.offset), int64(got.length))
	got.data = data.Bytes()
	return got, err
}

func (c *client) remove(ctx context.Context, path, ifMatch string) error {
	_, err := c.Load().Remove(ctx, path, gateway.RemoveOptions{IfMatch: ifMatch})
	return err
}

func (c *client) rename(ctx context.Context, from, to string) error {
	_, err := c.Load().Move(ctx, from, to)
	return err
}
