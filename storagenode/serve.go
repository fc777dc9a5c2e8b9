package storagenode

import (
	"encoding/binary"
	"strconv"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
)

const (
	// eventLag is how long a request for a tree waits for the event that gives it that root.
	eventLag    = 300 * time.Millisecond
	maxSuspects = 1 << 14
)

// stored is a shard that a request names.
type stored struct {
	shard.Layout
	c  *cluster
	d  *vdisk
	id record.ID
}

// find checks that a shard is here and has the blocks asked for.
func (s *server) find(ref nodeapi.ShardRef, first, count int) (stored, error) {
	code, err := erasure.Parse(ref.Code)
	if err != nil {
		return stored{}, err
	}
	found := stored{Layout: shard.Layout{Code: code, Size: ref.Size}, id: ref.Segment}
	if ref.Size <= 0 || ref.Size > record.MaxSegmentSize || first < 0 || count <= 0 || count > found.Stripes()-first {
		return found, fault.New(fault.Invalid, "the blocks asked for are outside the shard")
	}
	if found.c, found.d, err = s.clusters.disk(ref.DiskRef); err != nil {
		return found, err
	}
	if info, ok := found.d.Stat(ref.Segment); !ok || info.Size != found.StoredLen() {
		s.doubt(found.c, ref.Segment)
		return found, fault.New(fault.NotFound, "the shard is not here")
	}
	return found, nil
}

// doubt queues shards to be hashed, and restored if they are wrong.
func (s *server) doubt(c *cluster, ids ...record.ID) {
	s.ask(c, func(todo *chores) {
		if len(todo.suspects) < maxSuspects {
			todo.add(chores{suspects: ids})
		}
	})
}

func (s *server) readAt(f stored, p []byte, offset int) error {
	err := f.d.ReadAt(f.id, p, int64(offset))
	if err != nil {
		s.doubt(f.c, f.id)
	}
	return err
}

// admit finds the shard of a read that is allowed.
func (s *server) admit(r request, in nodeapi.Read) (stored, error) {
	if err := s.access.mayRead(r.ctx, r.from, in); err != nil {
		return stored{}, err
	}
	f, err := s.find(in.ShardRef, in.First, in.Count)
	if err == nil {
		f.c.with(func() { f.c.lastRead = time.Now() })
	}
	return f, err
}

func (s *server) read(r request, in nodeapi.Read) error {
	f, err := s.admit(r, in)
	if err != nil {
		return err
	}
	digests := f.DigestsLen()
	from, to := digests+f.Offset(in.First), digests+f.Offset(in.First+in.Count)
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

func (s *server) challenge(r request, in nodeapi.Challenge) error {
	if err := s.access.mayChallenge(r.ctx, r.from); err != nil {
		return err
	}
	f, err := s.find(in.ShardRef, in.Block, 1)
	if err != nil {
		return err
	}
	digests, block := make([]byte, f.DigestsLen()), make([]byte, f.BlockLen(in.Block))
	if err := s.readAt(f, digests, 0); err != nil {
		return err
	}
	if err := s.readAt(f, block, len(digests)+f.Offset(in.Block)); err != nil {
		return err
	}
	proof, err := shard.Prove(digests, in.Block)
	if err != nil {
		return err
	}
	return r.send(append(proof, block...))
}

// copy gives whole shards to a node that copies or rebuilds a disk of the cluster.
// A shard that is not here, or cannot be read, has length zero.
func (s *server) copy(r request, in nodeapi.Segments) error {
	if err := s.access.mayCopy(r.ctx, r.from, in.Cluster); err != nil {
		return err
	}
	_, d, _ := s.clusters.disk(in.DiskRef)
	r.Header("Content-Type", binaryType)
	for _, id := range in.IDs {
		size := 0
		if d != nil {
			info, _ := d.Stat(id)
			size = info.Size
		}
		buf := shard.Buffer(4 + size)
		if size > 0 && d.ReadAt(id, buf[4:], 0) != nil {
			size = 0
		}
		binary.BigEndian.PutUint32(buf, uint32(size))
		_, err := r.Writer.Write(buf[:4+size])
		shard.Recycle(buf)
		if err != nil {
			return fault.New(fault.Unavailable, "the reader left: %w", err)
		}
		s.metrics.sent.Add(float64(size))
	}
	return nil
}

// suspect takes a reader's word only as a reason to look.
func (s *server) suspect(r request, in nodeapi.Segments) error {
	if err := s.access.asAnyone(r.ctx, r.from); err != nil {
		return err
	}
	c, _, err := s.clusters.disk(in.DiskRef)
	if err == nil {
		s.doubt(c, in.IDs...)
	}
	return err
}

func (s *server) prune(r request, q nodeapi.TreeQuery) error {
	tree, err := s.tree(r, q)
	if err != nil {
		return err
	}
	return r.send(tree.Prune(q.Paths, q.Prefixes).Encode())
}

func (s *server) sync(r request, q nodeapi.TreeQuery) error {
	tree, err := s.tree(r, q)
	if err != nil {
		return err
	}
	answer, err := tree.Answer(q.Sync)
	if err != nil {
		return err
	}
	return r.send(answer)
}

// tree returns a principal's tree at the root asked for. Any member may read any
// tree, since the ledger's blocks show the leaves anyway.
func (s *server) tree(r request, q nodeapi.TreeQuery) (accesstree.Tree, error) {
	if err := s.access.asAnyone(r.ctx, r.from); err != nil {
		return accesstree.Tree{}, err
	}
	if s.clusters.get(q.Home) == nil {
		_, _ = s.readClusters(record.ClustersQuery{IDs: []uint64{q.Home}})
	}
	c, d, err := s.homeDisk(q.Home)
	if err != nil {
		return accesstree.Tree{}, err
	}
	late := time.After(eventLag)
	for {
		tree, changed := d.trees.at(q.Principal, q.Root)
		if changed == nil {
			return tree, nil
		}
		select {
		case <-changed:
		case <-late:
			s.ask(c, func(todo *chores) { todo.trees = true })
			return tree, fault.New(fault.Stale, "the tree of %.140s does not have that root here", q.Principal)
		}
	}
}
