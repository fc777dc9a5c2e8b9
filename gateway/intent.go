package gateway

import (
	"context"
	"time"

	"github.com/decstore/decstore/gateway/internal/likely"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
)

// Intent is the transfer that a client is about to make. It is only a hint: whatever
// it says, the client can do all that any other can.
type Intent struct {
	// Path is the file or folder in the store.
	Path string
	// Put says that something will be stored there, and not fetched.
	Put bool
}

// ConnectFor is Connect for a program that makes one transfer and ends. It asks the
// transfer's first questions, and connects to the nodes that the member called last, while
// it checks the member. Far from the ledger, that nearly halves the time of a small transfer.
func ConnectFor(ctx context.Context, dir, member string, intent Intent) (*Client, error) {
	return connect(ctx, profile.Dir(dir), member, new(Budget), opening{intent: &intent})
}

// anticipate starts what a transfer needs first. The engines keep the answers, and a call that
// comes before one has arrived waits for it. Failures are left for that call to meet.
func (c *Client) anticipate(folder profile.Member, intent Intent) (abandon func()) {
	ctx, abandon := context.WithCancel(c.life)
	c.likely = likely.Load(folder.Path("cache"))
	c.nodes.Foresee(ctx, c.likely.Known)
	go func() { _, _ = c.nodes.Read(ctx, time.Second) }()
	if names, err := record.SplitPath(intent.Path); err == nil && len(names) > 0 {
		go func() { _, _ = c.resolver.FreshViewOf(ctx, names[0]) }()
	}
	if intent.Put {
		go c.uploader.Anticipate(ctx)
	}
	return abandon
}
