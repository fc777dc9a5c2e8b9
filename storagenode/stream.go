package storagenode

import (
	"io"

	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/shard"
	"github.com/decstore/decstore/storagenode/disk"
)

// A shard of the usual size is read from the disk at once, while the budget lasts.
// Beyond it reads go on in small chunks, so that slow readers hold up nobody.
const (
	largeChunk = 2<<20 + 64<<10
	smallChunk = 256 << 10
	sendBudget = 32 << 20
)

var sendMemory = semaphore.NewWeighted(sendBudget)

// stream sends a range of a stored shard.
func (s *server) stream(w io.Writer, f stored, from, to int) error {
	chunk := min(to-from, largeChunk)
	if sendMemory.TryAcquire(int64(chunk)) {
		defer sendMemory.Release(int64(chunk))
	} else {
		chunk = min(chunk, smallChunk)
	}
	buf := shard.Buffer(chunk + disk.Slack)
	defer shard.Recycle(buf)
	for at := from; at < to; at += chunk {
		data, err := f.d.View(f.id, buf, min(chunk, to-at), int64(at))
		if err != nil {
			s.doubt(f.c, f.id)
			return err
		}
		if _, err := w.Write(data); err != nil {
			return fault.New(fault.Unavailable, "the reader left: %w", err)
		}
		s.metrics.sent.Add(float64(len(data)))
	}
	return nil
}
