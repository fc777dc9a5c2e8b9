package s3

import (
	"context"
	"time"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

const (
	// roomForLists bounds the long XML bodies, which list keys or parts, of all requests
	// together. Decoding one takes a few times its size.
	roomForLists = 8 << 20
	roomPatience = 30 * time.Second
)

// awaitRoom reserves room for a body until the request ends. A short one needs none.
func (r *request) awaitRoom(size int64) error {
	if size <= maxSettings {
		return nil
	}
	waiting, cancel := context.WithTimeout(r.ctx, roomPatience)
	defer cancel()
	if err := r.server.room.Acquire(waiting, size); err != nil {
		return s3err.ServiceUnavailable.New("the gateway is busy with other long requests; try again")
	}
	// net/http cancels the context when the handler returns.
	context.AfterFunc(r.ctx, func() { r.server.room.Release(size) })
	return nil
}
