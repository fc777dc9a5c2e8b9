package download

import (
	"bytes"
	"cmp"
	"context"
	"io"

	"github.com/decstore/decstore/internal/batch"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/shard"
)

// openShard returns a shard's digests and then the blocks asked for. Concurrent reads of
// one-block shards share a request to each node, and so also the node's question to the ledger.
func (d *Downloader) openShard(ctx context.Context, node string, request nodeapi.Read, layout shard.Layout) (io.ReadCloser, error) {
	if layout.Stripes() > 1 {
		return d.Nodes.Stream(ctx, node, nodeapi.RouteRead, request)
	}
	served, err := d.shortQueue(node).Do(ctx, request)
	if err != nil && ctx.Err() != nil {
		return nil, nodeapi.Unreachable(node, ctx.Err())
	}
	if err := cmp.Or(err, served.Err); err != nil {
		return nil, err
	}
	return pooled{Reader: bytes.NewReader(served.Stored), buffer: served.Stored}, nil
}

func (d *Downloader) shortQueue(node string) *batch.Queue[nodeapi.Read, nodeapi.Served] {
	queue, ok := d.shortReads.Load(node)
	if !ok {
		queue, _ = d.shortReads.LoadOrStore(node, &batch.Queue[nodeapi.Read, nodeapi.Served]{
			Lanes: 1, Limit: nodeapi.MaxShortReads,
			Weight: func(r nodeapi.Read) int { return 1 + (len(r.Path)+len(r.Claim.Proof))/4096 },
			Run: func(reads []nodeapi.Read) ([]nodeapi.Served, error) {
				ctx, cancel := context.WithTimeout(d.life, stallLast)
				defer cancel()
				return d.Nodes.ReadShort(ctx, node, reads)
			},
		})
	}
	return queue.(*batch.Queue[nodeapi.Read, nodeapi.Served])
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
