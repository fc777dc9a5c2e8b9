package storagenode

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
)

// peerLag is how long a write waits for this node's peer to reach the generation
// that the writer has seen.
const peerLag = time.Second

func (s *server) store(r request) error {
	signature, err := s.receive(r)
	if err != nil {
		if !fault.Is(err, fault.Denied) {
			// A writer that is cut off while sending would not see the refusal.
			_, _ = io.CopyN(io.Discard, r.Request.Body, nodeapi.MaxStoreBytes)
		}
		return err
	}
	return r.send(signature)
}

// receive checks shards, makes them durable, and only then signs for them.
func (s *server) receive(r request) ([]byte, error) {
	if err := s.access.asWriter(r.ctx, r.from); err != nil {
		return nil, err
	}
	var length uint32
	var head nodeapi.Store
	if err := binary.Read(r.Request.Body, binary.BigEndian, &length); err != nil {
		return nil, fault.New(fault.Invalid, "the request is cut short")
	}
	if err := decode(r.Request.Body, int64(length), &head); err != nil {
		return nil, err
	}
	c, code, err := s.writable(r.ctx, head)
	if err != nil {
		return nil, err
	}
	size, err := storedSize(head, code)
	if err != nil {
		return nil, err
	}
	if err := s.memory.Acquire(r.ctx, int64(size)); err != nil {
		return nil, err
	}
	defer s.memory.Release(int64(size))
	buf := shard.Buffer(size)
	defer shard.Recycle(buf)

	shards, held := make([]disk.Shard, len(head.Shards)), make([]record.Held, len(head.Shards))
	rest := buf
	for i, in := range head.Shards {
		layout := shard.Layout{Code: code, Size: in.Size}
		stored := rest[:layout.StoredLen()]
		rest = rest[len(stored):]
		if err := readShard(r.Request.Body, layout, in.Root, stored); err != nil {
			return nil, err
		}
		held[i] = record.Held{Segment: record.SegmentID(r.from.name, in.Nonce), Size: in.Size, Root: in.Root}
		shards[i] = disk.Shard{Info: disk.Info{ID: held[i].Segment, Generation: head.Generation, Root: in.Root, Size: len(stored)}, Data: stored}
	}
	if err := s.keep(c, head.Index, shards); err != nil {
		return nil, err
	}
	s.metrics.received.Add(float64(size))
	digest := record.Acknowledgement(head.Cluster, head.Generation, head.Index, held)
	return ecdsa.SignASN1(rand.Reader, s.identity.Key, digest[:])
}

func storedSize(head nodeapi.Store, code erasure.Code) (size int, err error) {
	for _, in := range head.Shards {
		if in.Size <= 0 || in.Size > record.MaxSegmentSize {
			return 0, fault.New(fault.Invalid, "a segment of %d bytes is out of range", in.Size)
		}
		size += shard.Layout{Code: code, Size: in.Size}.StoredLen()
	}
	if size == 0 || size > nodeapi.MaxStoreBytes || len(head.Shards) > nodeapi.MaxStoreShards {
		return 0, fault.New(fault.Invalid, "a request takes 1 to %d shards and at most %d bytes", nodeapi.MaxStoreShards, nodeapi.MaxStoreBytes)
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

func (s *server) keep(c *cluster, index int, shards []disk.Shard) error {
	d, err := s.openDisk(c, index)
	if err != nil {
		return err
	}
	err = d.Put(shards)
	full, material := fault.Is(err, fault.Full), false
	c.with(func() {
		if material = s.material(d.Usage().Live, c.row.Used); err == nil {
			c.lastWrite, c.swept = time.Now(), false
		}
	})
	if full || material {
		s.ask(c, func(todo *chores) {
			// A full disk is searched for garbage once, not at every refusal.
			todo.add(chores{exactUse: full, sweep: full && !c.swept})
			c.swept = c.swept || full
		})
	}
	return err
}

// writable checks that this node holds the disk and that the generation is open.
// Whichever peer says so, the chaincode checks it again.
func (s *server) writable(ctx context.Context, head nodeapi.Store) (*cluster, erasure.Code, error) {
	var known record.Cluster
	if c := s.clusters.get(head.Cluster); c != nil {
		c.with(func() { known = c.writable })
	}
	for end := time.Now().Add(peerLag); known.Generation < head.Generation; {
		rows, err := ledger.Ask(ctx, s.ledger.QueryAny, record.Clusters, record.ClustersQuery{IDs: []uint64{head.Cluster}})
		if err != nil {
			return nil, nil, err
		}
		if len(rows.Rows.Rows) == 1 {
			known = rows.Rows.Rows[0].Cluster
		}
		released := len(rows.Rows.Rows) == 0 && head.Cluster <= rows.Opened
		if known.Generation >= head.Generation || released || time.Now().After(end) || !s.sleep(10*time.Millisecond) {
			break
		}
	}
	if known.Generation != head.Generation || known.Fenced() || head.Index < 0 || known.IndexOf(s.ID) != head.Index {
		return nil, nil, fault.New(fault.Stale, "cluster %d is not open at generation %d here", head.Cluster, head.Generation)
	}
	c := s.clusters.add(head.Cluster)
	c.with(func() {
		if known.Generation > c.writable.Generation {
			c.writable = known
		}
	})
	code, err := erasure.Parse(known.Code)
	return c, code, err
}
