package serve

import (
	"encoding/binary"
	"io"
	"strconv"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
	"github.com/decstore/decstore/storagenode/disk"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

// A shard of the usual size is read from the disk at once, while the budget lasts.
// Beyond it reads go on in small chunks, so that slow readers hold up nobody.
const (
	largeChunk = 2<<20 + 64<<10
	smallChunk = 256 << 10
	sendBudget = 32 << 20
)

// stored is a shard that a request names.
type stored struct {
	shard.Layout
	disk *shelf.Disk
	id   record.ID
}

// find checks that a shard is here and has the blocks asked for.
func (s *Server) find(ref nodeapi.ShardRef, first, count int) (stored, error) {
	code, err := erasure.Parse(ref.Code)
	if err != nil {
		return stored{}, err
	}
	layout := shard.Layout{Code: code, Size: ref.Size}
	if first < 0 || count <= 0 || count > layout.Stripes()-first {
		return stored{}, fault.New(fault.Invalid, "the blocks asked for are outside the shard")
	}
	d, err := s.Shelf.Disk(ref.DiskRef)
	if err != nil {
		return stored{}, err
	}
	info, held := d.Stat(ref.Segment)
	if !held || info.Size != layout.StoredLen() {
		d.Cluster.Doubt(ref.Segment)
		return stored{}, fault.New(fault.NotFound, "the shard is not here")
	}
	return stored{Layout: layout, disk: d, id: ref.Segment}, nil
}

// findRead is find for a read that has been allowed.
func (s *Server) findRead(in nodeapi.Read) (stored, error) {
	f, err := s.find(in.ShardRef, in.First, in.Count)
	if err == nil {
		f.disk.Cluster.NoteRead()
	}
	return f, err
}

func (f stored) readAt(p []byte, offset int) error {
	err := f.disk.ReadAt(f.id, p, int64(offset))
	if err != nil {
		f.disk.Cluster.Doubt(f.id)
	}
	return err
}

func (s *Server) read(r request, in nodeapi.Read) error {
	if err := s.Guard.MayRead(r.ctx, r.from, in)[0]; err != nil {
		return err
	}
	f, err := s.findRead(in)
	if err != nil {
		return err
	}
	digests := f.DigestsLen()
	from := digests + f.Offset(in.First)
	to := digests + f.Offset(in.First+in.Count)
	r.Header("Content-Type", binaryType)
	r.Header("Content-Length", strconv.Itoa(digests+to-from))
	if in.First == 0 {
		return s.stream(r.Writer, f, 0, to)
	}
	if err := s.stream(r.Writer, f, 0, digests); err != nil {
		return err
	}
	return s.stream(r.Writer, f, from, to)
}

// stream sends a range of a stored shard.
func (s *Server) stream(w io.Writer, f stored, from, to int) error {
	chunk := min(to-from, largeChunk)
	if s.limits.largeReads.TryAcquire(int64(chunk)) {
		defer s.limits.largeReads.Release(int64(chunk))
	} else {
		chunk = min(chunk, smallChunk)
	}
	buf := shard.Buffer(chunk + disk.Slack)
	defer shard.Recycle(buf)
	for at := from; at < to; at += chunk {
		data, err := f.disk.View(f.id, buf, min(chunk, to-at), int64(at))
		if err != nil {
			f.disk.Cluster.Doubt(f.id)
			return err
		}
		if _, err := w.Write(data); err != nil {
			return readerLeft(err)
		}
		s.Sent.Add(int64(len(data)))
	}
	return nil
}

func readerLeft(err error) error { return fault.New(fault.Unavailable, "the reader left: %w", err) }

func (s *Server) challenge(r request, in nodeapi.Challenge) error {
	f, err := s.find(in.ShardRef, in.Block, 1)
	if err != nil {
		return err
	}
	digests := make([]byte, f.DigestsLen())
	if err := f.readAt(digests, 0); err != nil {
		return err
	}
	block := make([]byte, f.BlockLen(in.Block))
	if err := f.readAt(block, len(digests)+f.Offset(in.Block)); err != nil {
		return err
	}
	proof, err := shard.Prove(digests, in.Block)
	if err != nil {
		return err
	}
	return r.send(append(proof, block...))
}

// lengthSize is the size of the length that precedes each shard of an answer.
const lengthSize = 4

// copy gives whole shards to a node that copies or rebuilds a disk of the cluster.
func (s *Server) copy(r request, in nodeapi.Segments) error {
	if err := s.Guard.MayCopy(r.ctx, r.from, in.Cluster); err != nil {
		return err
	}
	d, _ := s.Shelf.Disk(in.DiskRef)
	r.Header("Content-Type", binaryType)
	for _, id := range in.IDs {
		if err := s.copyOne(r, d, id); err != nil {
			return err
		}
	}
	return nil
}

// copyOne gives length zero to a shard that is not here, or cannot be read.
func (s *Server) copyOne(r request, d *shelf.Disk, id record.ID) error {
	size := 0
	if d != nil {
		info, _ := d.Stat(id)
		size = info.Size
	}
	release, err := s.reserve(r, size)
	if err != nil {
		return err
	}
	defer release()
	buf := shard.Buffer(lengthSize + size)
	defer shard.Recycle(buf)
	if size > 0 && d.ReadAt(id, buf[lengthSize:], 0) != nil {
		size = 0
	}
	binary.BigEndian.PutUint32(buf, uint32(size))
	if _, err := r.Writer.Write(buf[:lengthSize+size]); err != nil {
		return readerLeft(err)
	}
	s.Sent.Add(int64(size))
	return nil
}
