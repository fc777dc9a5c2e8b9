package gateway

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"sync"

	"github.com/decstore/decstore/internal/batch"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/shard"
)

// shortReads lets concurrent reads of one-block shards share a request to each
// node, and so also the node's question to the ledger.
type shortReads struct {
	queues sync.Map // node → *batch.Queue[nodeapi.Read, nodeapi.Served]
}

// openShard returns a shard's digests and then the blocks asked for.
func (c *Client) openShard(ctx context.Context, node string, request nodeapi.Read, layout shard.Layout) (io.ReadCloser, error) {
	if layout.Stripes() > 1 {
		return c.nodes.Stream(ctx, node, nodeapi.RouteRead, request)
	}
	q, ok := c.short.queues.Load(node)
	if !ok {
		q, _ = c.short.queues.LoadOrStore(node, &batch.Queue[nodeapi.Read, nodeapi.Served]{
			Lanes: 1, Limit: nodeapi.MaxShortReads,
			Weight: func(r nodeapi.Read) int { return 1 + (len(r.Path)+len(r.Claim.Proof))/4096 },
			Run: func(reads []nodeapi.Read) ([]nodeapi.Served, error) {
				ctx, cancel := context.WithTimeout(c.ctx, stallLast)
				defer cancel()
				return c.nodes.ReadShort(ctx, node, reads)
			},
		})
	}
	served, err := q.(*batch.Queue[nodeapi.Read, nodeapi.Served]).Do(ctx, request)
	if err != nil && ctx.Err() != nil {
		return nil, nodeapi.Unreachable(node, ctx.Err())
	}
	if err = cmp.Or(err, served.Err); err != nil {
		return nil, err
	}
	return pooled{bytes.NewReader(served.Stored), served.Stored}, nil
}

// pooled reads a buffer, and recycles it when closed.
type pooled struct {
	io.Reader
	buffer []byte
}

func (p pooled) Close() error {
	shard.Recycle(p.buffer)
	return nil
}
