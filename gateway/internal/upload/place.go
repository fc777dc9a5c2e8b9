package upload

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway/internal/retry"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
)

const (
	// roomLife is how long the client trusts its own count of a cluster's room. It outlasts
	// a put's patience: on a slow ledger, A2 goes on naming full clusters for a long time.
	roomLife = 2 * retry.Patience
	maxSkip  = 500
	// After maxWasted new clusters in a row have taken nothing, the fault is not in the clusters.
	// The client then opens no more until one takes something, or openingPause has passed.
	maxWasted    = 2
	openingPause = time.Minute
)

var errNoOpening = errors.New("the clusters that were opened last took nothing")

// destination is what decides which clusters may take a segment.
type destination struct {
	code     erasure.Code
	diskSize int64
	space    record.Space
}

func (d destination) fullSegment() shard.Layout {
	return shard.Layout{Code: d.code, Size: shard.SegmentSize(d.code, d.diskSize)}
}

// pool is equal for two destinations whose segments may share clusters and bundles.
type pool struct {
	code     string
	crowding record.ID // the space, if it allows crowding
}

func (d destination) pool() pool {
	if d.space.AllowCrowding {
		// The ledger decides by the space's present setting, so no other space may rely on this one's.
		return pool{code: d.code.Name(), crowding: d.space.ID}
	}
	return pool{code: d.code.Name()}
}

// placer remembers A2's answer for each pool, for as long as it holds.
type placer struct {
	ledger Ledger

	mu      sync.Mutex
	current map[pool]*record.Cluster
	// room is what the client knows of clusters' free bytes beyond what the ledger
	// says. Counting its own segments keeps more of them than fit from rushing one cluster.
	room map[uint64]room
	// ahead is the latest search for each pool's next cluster.
	ahead map[pool]*search
	// untried is the clusters that this client opened, until they take or refuse something.
	untried  map[uint64]bool
	wasted   int
	wastedAt time.Time
}

type room struct {
	free    int64
	notedAt time.Time
}

func newPlacer(l Ledger) *placer {
	return &placer{ledger: l, current: map[pool]*record.Cluster{}, room: map[uint64]room{}, ahead: map[pool]*search{}, untried: map[uint64]bool{}}
}

// place returns a cluster for need bytes on each disk, and has one opened if none fits.
func (p *placer) place(ctx context.Context, to destination, need int64, avoid []string) (*record.Cluster, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	cluster := p.current[to.pool()]
	if cluster == nil || p.room[cluster.ID].free < need || usesAny(cluster, avoid) {
		if err := p.awaitAhead(ctx, to); err != nil {
			return nil, err
		}
		row, err := p.ask(ctx, p.request(to, need, avoid))
		if err != nil {
			clear(p.room) // With nowhere else to go, every cluster is worth another try.
			return nil, err
		}
		cluster = &row.Cluster
		p.current[to.pool()] = cluster
		p.limit(cluster.ID, to.diskSize-row.Used)
	}
	p.limit(cluster.ID, p.room[cluster.ID].free-need)
	return cluster, nil
}

func (p *placer) request(to destination, need int64, avoid []string) record.Placing {
	return record.Placing{Code: to.code.Name(), Need: need, Avoid: avoid, Skip: p.tooFull(need), Space: to.space.ID}
}

func usesAny(cluster *record.Cluster, nodes []string) bool {
	return slices.ContainsFunc(cluster.Disks, func(d record.Disk) bool { return slices.Contains(nodes, d.Node) })
}

// tooFull returns the clusters that are known to have less than need bytes free.
func (p *placer) tooFull(need int64) []uint64 {
	maps.DeleteFunc(p.room, func(_ uint64, r room) bool { return time.Since(r.notedAt) > roomLife })
	var ids []uint64
	for id, r := range p.room {
		if r.free < need && len(ids) < maxSkip {
			ids = append(ids, id)
		}
	}
	return ids
}

// ask takes any peer's answer, since the chaincode checks the cluster when it is used.
func (p *placer) ask(ctx context.Context, request record.Placing) (record.ClusterRow, error) {
	row, err := ledger.Ask(ctx, p.ledger.QueryAny, record.Place, request)
	if err != nil || row.ID != 0 {
		return row, err
	}
	if !p.mayOpen() {
		return row, errNoOpening
	}
	row, err = ledger.Do(ctx, p.ledger.Submit, record.OpenCluster, request)
	if err == nil {
		p.untried[row.ID] = true
	}
	return row, err
}

func (p *placer) mayOpen() bool {
	return p.wasted < maxWasted || time.Since(p.wastedAt) >= openingPause
}

// limit notes that a cluster has at most so many bytes free.
func (p *placer) limit(cluster uint64, free int64) {
	if known, ok := p.room[cluster]; ok {
		free = min(free, known.free)
	}
	p.room[cluster] = room{free: free, notedAt: time.Now()}
}

// forget drops the remembered answer, if it is that generation of that cluster.
func (p *placer) forget(cluster, generation uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	maps.DeleteFunc(p.current, func(_ pool, c *record.Cluster) bool { return c.ID == cluster && c.Generation == generation })
}

// skip passes over a cluster for anything of need bytes or more. It reports whether this
// client had opened the cluster in vain.
func (p *placer) skip(cluster uint64, need int64) (wasted bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.limit(cluster, need-1)
	if !p.untried[cluster] {
		return false
	}
	delete(p.untried, cluster)
	p.wasted++
	p.wastedAt = time.Now()
	return true
}

// filled notes that a cluster has taken something.
func (p *placer) filled(cluster uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.untried, cluster)
	p.wasted = 0
}
