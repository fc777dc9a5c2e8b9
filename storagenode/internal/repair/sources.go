package repair

import (
	"context"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/judge"
	"github.com/decstore/decstore/internal/record"
)

const (
	// sourceGrace is how long a source may take in one repair, beyond what judge.MinRate allows.
	sourceGrace      = 20 * time.Second
	searchTimeout    = 2 * time.Second
	parallelSearches = 32
)

// copies lists, for each disk of a cluster, the nodes that may have it.
type copies [][]string

// holders returns the copies that the ledger names, on nodes that are not lost.
func (j *job) holders() copies {
	found := make(copies, len(j.cluster.Disks))
	for index, live := range judge.Sources(j.cluster, j.Nodes.Known().State) {
		if node := j.cluster.Disks[index].Node; live && !j.isTarget(node, index) {
			found[index] = []string{node}
		}
	}
	return found
}

func (j *job) isTarget(node string, index int) bool {
	return node == j.Self && index == j.disk.Ref.Index
}

// formerHolders returns the nodes of which the ledger says that they had a disk.
func (j *job) formerHolders() []string {
	var nodes []string
	table := j.Nodes.Known()
	for _, d := range j.cluster.Disks {
		nodes = append(nodes, d.Former...)
		if table.State(d.Node) == record.Lost {
			nodes = append(nodes, d.Node)
		}
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

// otherNodes returns the nodes that have ever run, whatever their state, but for the former holders.
func (j *job) otherNodes() []string {
	former := j.formerHolders()
	var nodes []string
	for _, row := range j.Nodes.Known().Nodes {
		if row.Address != "" && !slices.Contains(former, row.ID) {
			nodes = append(nodes, row.ID)
		}
	}
	return nodes
}

// search asks nodes which disks of the cluster they have, besides those that holders returns.
func (j *job) search(ctx context.Context, nodes []string) copies {
	named := j.holders()
	found := make(copies, len(named))
	var mu sync.Mutex
	var searches errgroup.Group
	searches.SetLimit(parallelSearches)
	for _, node := range slices.DeleteFunc(nodes, j.Prober.Silent) {
		searches.Go(func() error {
			ctx, cancel := context.WithTimeout(ctx, searchTimeout)
			defer cancel()
			disks, _ := j.Nodes.Holdings(ctx, node, j.cluster.ID) // the next repair asks again
			mu.Lock()
			defer mu.Unlock()
			for index := range found {
				_, has := disks[index]
				if has && !j.isTarget(node, index) && !slices.Contains(named[index], node) {
					found[index] = append(found[index], node)
				}
			}
			return nil
		})
	}
	_ = searches.Wait()
	return found
}

// source is how one node has served a repair. One that fails or is slow is not asked
// again, so a repair ends in bounded time whatever its sources do.
type source struct {
	// mu is held during each request to it.
	mu             sync.Mutex
	probed, failed bool
	credit         time.Duration
}

func (j *job) source(node string) *source {
	s, _ := j.sources.LoadOrStore(node, &source{credit: sourceGrace})
	return s.(*source)
}

// answers probes a silent node once more in each repair, since its last probe may be seconds old.
func (j *job) answers(ctx context.Context, node string, s *source) bool {
	if j.Prober.Silent(node) && !s.probed {
		s.probed = true
		j.Prober.Probe(ctx, node)
	}
	return !s.failed && !j.Prober.Silent(node)
}

// fetch takes shards of one disk from a node. It reports false if the node may have more than it gave.
func (j *job) fetch(ctx context.Context, node string, index int, list []*wanted) bool {
	s := j.source(node)
	s.mu.Lock()
	defer s.mu.Unlock()
	if !j.answers(ctx, node, s) {
		return false
	}
	segments := make([]record.Segment, len(list))
	size := 0
	for i, w := range list {
		segments[i] = w.Segment
		size += j.layout(w.Segment).StoredLen()
	}
	if j.pace(ctx, size) != nil {
		return false
	}
	s.credit += time.Duration(size) * time.Second / judge.MinRate
	ctx, cancel := context.WithTimeout(ctx, min(s.credit, judge.StallAfter/2+time.Duration(size)*time.Second/judge.MinRate))
	defer cancel()
	start := time.Now()
	shards, err := j.Nodes.Copy(ctx, node, record.DiskRef{Cluster: j.cluster.ID, Index: index}, j.code, segments)
	s.credit -= time.Since(start)
	s.failed = err != nil
	for i, stored := range shards {
		list[i].got[index] = stored
		j.Surveyor.Counters.Fetched.Add(int64(len(stored)))
	}
	j.Surveyor.Counters.Progress.Add(1)
	return !s.failed
}

// pace waits until the node's rate allows it to fetch so many bytes.
func (j *job) pace(ctx context.Context, size int) error {
	for ; size > 0; size -= burst {
		if err := j.Limit.WaitN(ctx, min(size, burst)); err != nil {
			return err
		}
		j.Surveyor.Counters.Progress.Add(1)
	}
	return nil
}
