package nodeapi

import (
	"context"
	"encoding/binary"
	"io"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/shard"
)

// The answer to RouteReadShort has, for each Read, a 4-byte big-endian length and
// then the stored shard. With RefusedBit set in the length, a refusal stands in its place.
const (
	MaxShortReads = 64
	RefusedBit    = 1 << 31
	// maxShort is more than any code makes of one block.
	maxShort = 128 << 10
)

// Served is the answer to one of several reads.
type Served struct {
	Stored []byte // a shard.Buffer
	Err    error
}

// ReadShort fetches several shards of one block each in one request.
func (c *Client) ReadShort(ctx context.Context, node string, reads []Read) ([]Served, error) {
	body, err := c.Stream(ctx, node, RouteReadShort, reads)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	return readServed(node, body, len(reads))
}

func readServed(node string, body io.Reader, count int) ([]Served, error) {
	served := make([]Served, count)
	for i := range served {
		var head [4]byte
		if _, err := io.ReadFull(body, head[:]); err != nil {
			return nil, Unreachable(node, err)
		}
		length := binary.BigEndian.Uint32(head[:])
		if length&^RefusedBit > maxShort {
			return nil, fault.New(fault.Unavailable, "%s gives more than was asked for", node)
		}
		data := shard.Buffer(int(length &^ RefusedBit))
		if _, err := io.ReadFull(body, data); err != nil {
			return nil, Unreachable(node, err)
		}
		if served[i].Stored = data; length&RefusedBit != 0 {
			served[i] = Served{Err: refusal(node, data)}
		}
	}
	_, _ = io.CopyN(io.Discard, body, 1) // reaching the end keeps the connection
	return served, nil
}
