//go:build linux

package torture

import (
	"context"
	"errors"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

// Calls share requests and transactions, which go on when one caller gives up.
func TestCancelledCalls(t *testing.T) {
	r := &run{Net: harness.Start(t, network.Options{Nodes: 3}), ctx: t.Context()}
	rl := newRelay(r)
	const path = "/user1-org1/file"
	write := func(ctx context.Context, c *client) error {
		_, err := c.put(ctx, path, 100, gateway.PutOptions{})
		return err
	}
	interrupt := func(method, text string, call func(context.Context, *client) error, then func(*client)) (*client, error) {
		c := newClient(r, rl.dir, owner)
		held, release := rl.hold(method, text)
		defer release()
		ctx, cancel := context.WithCancel(r.ctx)
		defer cancel()
		go func() {
			<-held
			cancel()
			then(c)
		}()
		return c, call(ctx, c)
	}

	c, err := interrupt("Evaluate", record.Place.String(), write, func(*client) {})
	if !errors.Is(err, context.Canceled) || errors.Is(err, gateway.ErrUnknownOutcome) {
		t.Errorf("a put cancelled before its shards left: %v", err)
	}
	harness.Check(t, write(r.ctx, c))

	_, err = interrupt("CommitStatus", "", write, (*client).close)
	harness.Refused(t, "a put cancelled and closed after its transaction left", err, gateway.ErrUnknownOutcome)

	for name, change := range map[string]func(ctx context.Context, c *client, file string) error{
		"remove": func(ctx context.Context, c *client, file string) error { return c.remove(ctx, file, "") },
		"rename": func(ctx context.Context, c *client, file string) error { return c.rename(ctx, file, file+"-moved") },
		"folder": func(ctx context.Context, c *client, file string) error {
			return c.Load().MakeFolder(ctx, file+"-folder")
		},
		"grant": func(ctx context.Context, c *client, file string) error {
			return c.Load().Grant(ctx, file, "user1@org2", gateway.Read, gateway.GrantOptions{})
		},
	} {
		file := path + "-" + name
		harness.Must(c.put(r.ctx, file, 100, gateway.PutOptions{}))(t)
		_, err = interrupt("CommitStatus", "", func(ctx context.Context, c *client) error { return change(ctx, c, file) }, func(*client) {})
		harness.Refused(t, name+", cancelled after its transaction left", err, gateway.ErrUnknownOutcome)
	}

	_, err = interrupt("Endorse", "", func(ctx context.Context, c *client) error { return c.rename(ctx, path, path+"-moved") }, func(*client) {})
	if !errors.Is(err, context.Canceled) || errors.Is(err, gateway.ErrUnknownOutcome) {
		t.Errorf("a rename cancelled before its transaction left: %v", err)
	}
}
