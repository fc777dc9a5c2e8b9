package watch

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

const (
	spotGrace = 20 * time.Second
	// draws is how many of its own shards a node picks, in case some are not named.
	draws = 8
)

// Holders is the other holders of a cluster. See nodeapi.Client.
type Holders interface {
	Copy(ctx context.Context, node string, ref record.DiskRef, code erasure.Code, segments []record.Segment) ([][]byte, error)
	Suspect(ctx context.Context, node string, ref record.DiskRef, ids ...record.ID) error
}

// SpotChecker finds the nodes that do not hold what they have signed for. A check fetches
// every shard of one segment as a repair would, so any node can answer it, and none can
// tell it from a repair.
type SpotChecker struct {
	Detector *Detector
	Shelf    *shelf.Shelf
	Ledger   ledger.Querier
	Holders  Holders

	checked map[string]time.Time
	// debts holds where each node that is in debt last failed.
	debts map[string]sample
}

// sample is a segment of a cluster. With no segment it stands for any.
type sample struct {
	cluster uint64
	segment record.ID
	// witnessed is the only node that is judged, if the checker need not hold a disk there.
	witnessed string
}

// Run checks until ctx ends. Each round takes one new sample, and goes back to where
// nodes have failed: to the same segment until it is shown, and then to others on that disk.
func (s *SpotChecker) Run(ctx context.Context) {
	s.checked = map[string]time.Time{}
	s.debts = map[string]sample{}
	for loop.Sleep(ctx, max(s.Detector.LostAfter/5, time.Second)) {
		if !s.Detector.inTouch() {
			continue
		}
		samples := map[sample]bool{{cluster: s.nextCluster()}: true}
		for node, failed := range s.debts {
			samples[failed] = true
			delete(s.debts, node)
		}
		for _, accused := range s.accusedSamples(ctx) {
			samples[accused] = true
		}
		for next := range samples {
			loop.Warn(ctx, s.Detector.Log, "cannot make a spot check", s.check(ctx, next), "cluster", next.cluster)
		}
	}
}

// nextCluster returns one that the node shares with the peer that it has checked least
// recently, or zero.
func (s *SpotChecker) nextCluster() (id uint64) {
	all := s.Shelf.All()
	rand.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	oldest := time.Now()
	for _, c := range all {
		row := c.Row()
		if s.ownDisk(row.Cluster) == nil {
			continue
		}
		for _, d := range row.Disks {
			if s.answerable(d) && s.checked[d.Node].Before(oldest) {
				id = c.ID
				oldest = s.checked[d.Node]
			}
		}
	}
	return id
}

// ownDisk returns the node's disk of a cluster, if it has one with shards.
func (s *SpotChecker) ownDisk(c record.Cluster) *shelf.Disk {
	d, err := s.Shelf.Disk(record.DiskRef{Cluster: c.ID, Index: c.IndexOf(s.Shelf.Self)})
	if err != nil || d.Usage().Shards == 0 {
		return nil
	}
	return d
}

// answerable reports whether a disk's holder answers for any shard now. For which ones
// of an incomplete disk, owes says.
func (s *SpotChecker) answerable(d record.Disk) bool {
	d.Incomplete = d.Incomplete && d.Since == 0
	row := s.Detector.Directory.Known().Node(d.Node)
	return d.Node != s.Shelf.Self && row != nil && judge.Answerable(d, row.Load, s.Detector.peer(d.Node))
}

func owes(d record.Disk, segment record.Segment) bool {
	return !d.Incomplete || judge.SignedFor(d, segment)
}

// evidence is one segment, as all its holders gave it.
type evidence struct {
	cluster   record.Cluster
	segment   record.Segment
	layout    shard.Layout
	witnessed string   // see sample
	shards    [][]byte // nil where none came that is intact
}

func (s *SpotChecker) check(ctx context.Context, at sample) error {
	e, err := s.gather(ctx, at)
	if e == nil {
		return err
	}
	defer func() {
		for _, stored := range e.shards {
			shard.Recycle(stored)
		}
	}()
	sound := sync.OnceValue(e.sound)
	for index, d := range e.cluster.Disks {
		passedOver := at.witnessed != "" && d.Node != at.witnessed
		if passedOver || !s.answerable(d) {
			continue
		}
		s.checked[d.Node] = time.Now()
		if !owes(d, e.segment) {
			continue
		}
		if e.shards[index] != nil {
			s.passed(d.Node, e)
		} else if sound() && s.stillOwes(ctx, e, index) {
			s.failed(ctx, e, index)
		}
	}
	return nil
}

// gather returns nil if there is nothing to check.
func (s *SpotChecker) gather(ctx context.Context, at sample) (*evidence, error) {
	find := s.ownSegments
	if at.witnessed != "" {
		find = s.foreignSegments
	}
	cluster, named, err := find(ctx, at)
	if len(named) == 0 {
		return nil, err
	}
	code, err := erasure.Parse(cluster.Code)
	if err != nil {
		return nil, err
	}
	e := &evidence{cluster: cluster, segment: named[0], layout: shard.Layout{Code: code, Size: named[0].Size}, witnessed: at.witnessed}
	s.fetch(ctx, e, s.ownDisk(cluster))
	return e, nil
}

// ownSegments returns a cluster of this node's, and the sample's segment, or else some that it holds.
func (s *SpotChecker) ownSegments(ctx context.Context, at sample) (record.Cluster, []record.Segment, error) {
	c := s.Shelf.Get(at.cluster)
	if c == nil {
		return record.Cluster{}, nil, nil
	}
	cluster := c.Row().Cluster
	own := s.ownDisk(cluster)
	if own == nil {
		return cluster, nil, nil
	}
	ids := []record.ID{at.segment}
	if at.segment == (record.ID{}) {
		ids = draw(own)
	}
	named, err := s.named(ctx, c.ID, ids)
	return cluster, named, err
}

func draw(d *shelf.Disk) []record.ID {
	held := d.List()
	var ids []record.ID
	for range min(draws, len(held)) {
		ids = append(ids, held[rand.IntN(len(held))].ID)
	}
	return ids
}

func (s *SpotChecker) named(ctx context.Context, cluster uint64, ids []record.ID) ([]record.Segment, error) {
	if len(ids) == 0 {
		return nil, nil
	}
	page, err := ledger.Ask(ctx, s.Ledger.Query, record.Segments, record.SegmentsQuery{ClusterPage: record.ClusterPage{Cluster: cluster}, IDs: ids})
	return page.Rows.Rows, err
}

// fetch fills in the shards.
func (s *SpotChecker) fetch(ctx context.Context, e *evidence, own *shelf.Disk) {
	size := e.layout.StoredLen()
	ctx, cancel := context.WithTimeout(ctx, spotGrace+time.Duration(size)*time.Second/judge.MinRate)
	defer cancel()
	e.shards = make([][]byte, len(e.cluster.Disks))
	var fetches sync.WaitGroup
	for index, d := range e.cluster.Disks {
		atHand := d.Node == s.Shelf.Self || (own != nil && index == own.Ref.Index)
		if atHand || s.Detector.Silent(d.Node) {
			continue
		}
		fetches.Go(func() {
			ref := record.DiskRef{Cluster: e.cluster.ID, Index: index}
			// A refusal counts as a missing shard, or it would be a way to hide one.
			if got, _ := s.Holders.Copy(ctx, d.Node, ref, e.layout.Code, []record.Segment{e.segment}); len(got) == 1 {
				e.shards[index] = got[0]
			}
		})
	}
	defer fetches.Wait()
	if own == nil {
		return
	}
	stored := shard.Buffer(size)
	if own.ReadAt(e.segment.ID, stored, 0) == nil && e.layout.Intact(stored, e.segment.Roots[own.Ref.Index]) {
		e.shards[own.Ref.Index] = stored
	} else {
		own.Cluster.Doubt(e.segment.ID)
	}
}

// sound reports whether the shards at hand code to every recorded root. Then any that
// suffice give a holder its own. Otherwise too few are left, or the writer lied, and a
// holder that lacks its shard is not to blame.
func (e *evidence) sound() bool {
	for index, root := range e.segment.Roots {
		if _, err := e.layout.Rebuild(e.shards, index, root); err != nil {
			return false
		}
	}
	return true
}

// stillOwes rules out what may have happened during a check: that the holder stopped, the
// disk moved, or the segment was removed.
func (s *SpotChecker) stillOwes(ctx context.Context, e *evidence, index int) bool {
	holder := e.cluster.Disks[index].Node
	s.Detector.Probe(ctx, holder)
	page, err := ledger.Ask(ctx, s.Ledger.Query, record.Clusters, record.ClustersQuery{IDs: []uint64{e.cluster.ID}})
	if err != nil || len(page.Rows.Rows) == 0 {
		return false
	}
	d := page.Rows.Rows[0].Disks[index]
	if d.Node != holder || d.Move != nil || !owes(d, e.segment) {
		return false
	}
	if named, _ := s.named(ctx, e.cluster.ID, []record.ID{e.segment.ID}); len(named) == 0 {
		return false
	}
	if s.answerable(d) {
		return true
	}
	tooOften := false
	s.Detector.update(holder, func(p *judge.Peer) { tooOften = p.Dodged(time.Now()) })
	return tooOften
}

func (s *SpotChecker) passed(node string, e *evidence) {
	s.Detector.update(node, func(p *judge.Peer) { p.SpotChecked(time.Now(), true) })
	_, failedToo := s.debts[node]
	if s.Detector.peer(node).InDebt() && !failedToo {
		s.debts[node] = sample{cluster: e.cluster.ID, witnessed: e.witnessed}
	}
}

// failed also tells the holder, since an honest one then restores the shard.
func (s *SpotChecker) failed(ctx context.Context, e *evidence, index int) {
	node := e.cluster.Disks[index].Node
	s.Detector.Log.Warn("a node has failed a spot check", "node", node, "cluster", e.cluster.ID)
	s.Detector.update(node, func(p *judge.Peer) { p.SpotChecked(time.Now(), false) })
	s.debts[node] = sample{e.cluster.ID, e.segment.ID, e.witnessed}
	if e.cluster.Disks[index].Incomplete {
		// A source may be keeping it from restoring this one shard, so others decide.
		s.debts[node] = sample{cluster: e.cluster.ID, witnessed: e.witnessed}
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	_ = s.Holders.Suspect(ctx, node, record.DiskRef{Cluster: e.cluster.ID, Index: index}, e.segment.ID) // the next check tells it again
}
