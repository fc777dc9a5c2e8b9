package serve

import (
	"context"
	"crypto/ecdsa"
	"crypto/rand"
	"encoding/binary"
	"io"
	"time"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
	"github.com/decstore/decstore/storagenode/disk"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

const (
	// peerLag is how long a write waits for this node's peer to reach the generation
	// that the writer has seen.
	peerLag = time.Second
	// maxHead is enough for the JSON of the most shards.
	maxHead = 256 * nodeapi.MaxStoreShards
)

// store checks shards, makes them durable, and only then signs for them.
func (s *Server) store(r request) error {
	if err := s.Halted(); err != nil {
		return err
	}
	head, err := readHead(r.body)
	if err != nil {
		return err
	}
	c, code, err := s.writable(r.ctx, head)
	if err != nil {
		return err
	}
	size, err := storedSize(head, code)
	if err != nil {
		return err
	}
	release, err := s.reserve(r, size)
	if err != nil {
		return err
	}
	defer release()
	buf := shard.Buffer(size)
	defer shard.Recycle(buf)

	shards := make([]disk.Shard, len(head.Shards))
	held := make([]record.Held, len(head.Shards))
	rest := buf
	for i, in := range head.Shards {
		layout := shard.Layout{Code: code, Size: in.Size}
		data := rest[:layout.StoredLen()]
		rest = rest[len(data):]
		if err := readShard(r.body, layout, in.Root, data); err != nil {
			return err
		}
		id := record.SegmentID(r.from.Name, in.Nonce)
		held[i] = record.Held{Segment: id, Size: in.Size, Root: in.Root}
		shards[i] = disk.Shard{Info: disk.Info{ID: id, Generation: head.Generation, Root: in.Root, Size: len(data)}, Data: data}
	}
	if err := s.keep(r.ctx, c, head.Index, shards, size); err != nil {
		return err
	}
	s.Received.Add(int64(size))
	digest := record.Acknowledgement(head.Cluster, head.Generation, head.Index, held)
	signature, err := ecdsa.SignASN1(rand.Reader, s.Identity.Key, digest[:])
	if err != nil {
		return err
	}
	return r.send(signature)
}

func readHead(body io.Reader) (head nodeapi.Store, err error) {
	var length uint32
	if err := binary.Read(body, binary.BigEndian, &length); err != nil {
		return head, fault.New(fault.Invalid, "the request is cut short")
	}
	return decode[nodeapi.Store](body, int64(length), maxHead)
}

func storedSize(head nodeapi.Store, code erasure.Code) (size int, err error) {
	for _, in := range head.Shards {
		size += shard.Layout{Code: code, Size: in.Size}.StoredLen()
	}
	if size > nodeapi.MaxStoreBytes {
		return 0, fault.New(fault.Invalid, "a request takes at most %d bytes of shards", nodeapi.MaxStoreBytes)
	}
	return size, nil
}

// readShard reads a shard's blocks into their stored form, hashing each while it is in the cache.
func readShard(body io.Reader, layout shard.Layout, root record.Hash, stored []byte) error {
	for stripe := range layout.Stripes() {
		block := layout.Block(stored, stripe)
		if _, err := io.ReadFull(body, block); err != nil {
			return fault.New(fault.Invalid, "a shard is cut short: %w", err)
		}
		digest := shard.Digest(block)
		copy(stored[stripe*shard.DigestSize:], digest[:])
	}
	if shard.Root(stored[:layout.DigestsLen()]) != root {
		return fault.New(fault.Invalid, "a shard does not have the hash given for it")
	}
	return nil
}

func (s *Server) keep(ctx context.Context, c *shelf.Cluster, index int, shards []disk.Shard, size int) error {
	if err := s.Volume.Check(); err != nil {
		return err
	}
	d, err := c.Open(index)
	if err != nil {
		return err
	}
	err = s.Room.Write(ctx, int64(size), func() error { return d.Put(shards) })
	if fault.Is(err, fault.Full) {
		c.NoteFull()
	}
	if err != nil {
		return err
	}
	c.NoteWrite()
	if s.Shelf.Material(d.Usage().Live, c.Row().Used) {
		c.Ask(shelf.Chores{})
	}
	return nil
}

// writable checks that this node holds the disk and that the generation is open.
// Whichever peer says so, the chaincode checks it again.
func (s *Server) writable(ctx context.Context, head nodeapi.Store) (*shelf.Cluster, erasure.Code, error) {
	row, err := s.awaitGeneration(ctx, head.Cluster, head.Generation)
	if err != nil {
		return nil, nil, err
	}
	open := row.Generation == head.Generation && !row.Fenced()
	mine := head.Index >= 0 && row.IndexOf(s.Shelf.Self) == head.Index
	if !open || !mine {
		return nil, nil, fault.New(fault.Stale, "cluster %d is not open at generation %d here", head.Cluster, head.Generation)
	}
	c := s.Shelf.Add(head.Cluster)
	c.LearnWritable(row)
	code, err := erasure.Parse(row.Code)
	return c, code, err
}

// awaitGeneration returns a cluster's record once it has reached a generation, or the
// latest after peerLag. The peer's event ends the wait. Asking again, ever more rarely,
// covers the time when the organisation's own peers are down.
func (s *Server) awaitGeneration(ctx context.Context, id, generation uint64) (record.Cluster, error) {
	end := time.Now().Add(peerLag)
	for pause := peerLag / 8; ; pause *= 2 {
		changed := s.Shelf.Changed()
		if c := s.Shelf.Get(id); c != nil {
			if row := c.Writable(); row.Generation >= generation {
				return row, nil
			}
		}
		page, err := ledger.Ask(ctx, s.Ledger.QueryAny, record.Clusters, record.ClustersQuery{IDs: []uint64{id}})
		if err != nil {
			return record.Cluster{}, err
		}
		var row record.Cluster
		if len(page.Rows.Rows) == 1 {
			row = page.Rows.Rows[0].Cluster
		}
		released := len(page.Rows.Rows) == 0 && id <= page.Opened
		left := time.Until(end)
		if row.Generation >= generation || released || left <= 0 {
			return row, nil
		}
		pause = min(pause, left)
		loop.Await(ctx, changed, pause)
	}
}
