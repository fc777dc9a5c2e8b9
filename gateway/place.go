package gateway

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/batch"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

const (
	// shunFor is how long a node that failed is used only if there is no other way.
	shunFor = 20 * time.Second
	// skipFor is how long the client trusts its own count of a cluster's room. It
	// outlasts a put's patience: on a slow ledger, A2 goes on naming full clusters for a long time.
	skipFor = 2 * patience
	maxSkip = 500
)

// shunned is the nodes that have lately failed this client.
type shunned struct {
	mu    sync.Mutex
	until map[string]time.Time
}

func (s *shunned) add(node string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.until == nil {
		s.until = map[string]time.Time{}
	}
	s.until[node] = time.Now().Add(shunFor)
}

func (s *shunned) list() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.until, func(_ string, until time.Time) bool { return time.Now().After(until) })
	return slices.Collect(maps.Keys(s.until))
}

func (s *shunned) clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.until)
}

// placer remembers A2's answer for each code, for as long as it holds.
type placer struct {
	mu      sync.Mutex
	current map[string]*record.Cluster
	// room is what the client knows of clusters' free bytes beyond what the ledger
	// says. Counting its own segments keeps more of them than fit from rushing one cluster.
	room map[uint64]room
	// small gathers the short segments of each code into bundles.
	small sync.Map // code → *batch.Queue[*segment, receipt]
}

type room struct {
	free int64
	at   time.Time
}

// place returns a cluster for need bytes on each disk, and has one opened if none
// fits. Any peer may answer, since the chaincode checks the cluster when it is used.
func (c *Client) place(ctx context.Context, code string, need int64) (*record.Cluster, error) {
	p := &c.placer
	p.mu.Lock()
	defer p.mu.Unlock()
	avoid, cluster := c.shunned.list(), p.current[code]
	if cluster == nil || p.room[cluster.ID].free < need || slices.ContainsFunc(cluster.Disks, func(d record.Disk) bool { return slices.Contains(avoid, d.Node) }) {
		row, err := c.askPlace(ctx, record.Placing{Code: code, Need: need, Avoid: avoid})
		if err != nil {
			clear(p.room) // with nowhere else to go, every cluster is worth another try
			return nil, err
		}
		if p.current == nil {
			p.current, p.room = map[string]*record.Cluster{}, map[uint64]room{}
		}
		cluster = &row.Cluster
		p.current[code] = cluster
		p.limit(cluster.ID, c.nodes.Known().DiskSize-row.Used)
	}
	p.limit(cluster.ID, p.room[cluster.ID].free-need)
	return cluster, nil
}

func (c *Client) askPlace(ctx context.Context, request record.Placing) (record.ClusterRow, error) {
	maps.DeleteFunc(c.placer.room, func(_ uint64, r room) bool { return time.Since(r.at) > skipFor })
	for id, r := range c.placer.room {
		if r.free < request.Need && len(request.Skip) < maxSkip {
			request.Skip = append(request.Skip, id)
		}
	}
	row, err := ledger.Ask(ctx, c.ledger.QueryAny, record.Place, request)
	if err == nil && row.ID == 0 {
		return ledger.Do(ctx, c.ledger.Submit, record.OpenCluster, request)
	}
	return row, err
}

// limit notes that a cluster has at most so many bytes free.
func (p *placer) limit(cluster uint64, free int64) {
	if known, ok := p.room[cluster]; ok {
		free = min(free, known.free)
	}
	p.room[cluster] = room{free, time.Now()}
}

// forget drops the remembered answer, if it is that generation of that cluster.
func (p *placer) forget(cluster, generation uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	maps.DeleteFunc(p.current, func(_ string, c *record.Cluster) bool { return c.ID == cluster && c.Generation == generation })
}

func (p *placer) refuse(c *record.Cluster, need int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.limit(c.ID, need-1)
}

// bundler returns the queue in which short segments of one code share requests,
// syncs and signatures. limit is the most shard bytes in one request.
func (c *Client) bundler(code string, limit int) *batch.Queue[*segment, receipt] {
	q, ok := c.placer.small.Load(code)
	if !ok {
		q, _ = c.placer.small.LoadOrStore(code, &batch.Queue[*segment, receipt]{
			Lanes: 2, Limit: limit,
			Weight: func(s *segment) int { return max(s.layout.StoredLen(), limit/maxBundle) },
			Run:    func(segments []*segment) ([]receipt, error) { return c.sendBundle(c.ctx, segments) },
		})
	}
	return q.(*batch.Queue[*segment, receipt])
}
