package storagenode

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

const (
	// The tables are read this often even if no event says that they changed.
	nodesEvery    = 5 * time.Second
	clustersEvery = time.Minute
)

// follow turns events into work.
func (n *node) follow(from uint64) {
	for event := range n.ledger.Events(n.ctx, from) {
		var e record.Event
		if event.Name != record.EventChange || json.Unmarshal(event.Payload, &e) != nil {
			continue
		}
		if e.Nodes {
			_, err := n.peers.Read(n.ctx, 0)
			n.warn("cannot read the node table", err)
			n.tables.raise()
			n.clusters.retryFailed()
		}
		for ids := range slices.Chunk(e.Clusters, record.MaxBatch) {
			_, err := n.readClusters(record.ClustersQuery{IDs: ids})
			n.warn("cannot read the cluster table", err)
		}
		if e.Nodes || len(e.Clusters) > 0 {
			n.plan.raise()
		}
		if e.Trash {
			n.trash.Store(true)
			n.plan.raise()
		}
		n.noteDropped(e.Dropped)
		if e.Tree != nil {
			n.noteTree(e.Tree)
		}
	}
}

func (n *node) noteDropped(dropped map[uint64][]record.ID) {
	for id, segments := range dropped {
		if c := n.clusters.get(id); c != nil {
			n.ask(c, func(c *chores) { c.add(chores{suspects: segments}) })
		}
	}
}

func (n *node) noteTree(change *record.TreeChange) {
	if c, d, err := n.homeDisk(change.Home); err == nil && d.trees.apply(change) != nil {
		n.ask(c, func(c *chores) { c.trees = true })
	}
}

// readClusters learns one page of cluster records, and schedules those that
// concern this node and have changed or gone.
func (n *node) readClusters(q record.ClustersQuery) (record.Rows[record.ClusterRow], error) {
	page, err := ledger.Ask(n.ctx, n.ledger.Query, record.Clusters, q)
	for _, row := range page.Rows.Rows {
		c := n.clusters.get(row.ID)
		if row.IndexOf(n.ID) >= 0 {
			c = n.clusters.add(row.ID)
		}
		if c != nil && c.learn(row) {
			n.clusters.schedule(c, 0)
		}
	}
	for _, id := range q.IDs {
		if c := n.clusters.get(id); c != nil && !slices.ContainsFunc(page.Rows.Rows, func(r record.ClusterRow) bool { return r.ID == id }) {
			n.clusters.schedule(c, 0)
		}
	}
	return page.Rows, err
}

// readHoldings compares the clusters that the ledger gives this node with those that it has.
func (n *node) readHoldings() error {
	known := n.clusters.all()
	rows, err := record.Collect(func(after string) (record.Rows[record.ClusterRow], error) {
		return n.readClusters(record.ClustersQuery{Node: n.ID, Page: record.Page{After: after}})
	})
	held := map[uint64]bool{}
	for _, row := range rows {
		held[row.ID] = true
	}
	for _, c := range known {
		if err == nil && !held[c.id] {
			n.clusters.schedule(c, 0)
		}
	}
	return err
}

// watchTables makes up for any event that was missed, and brings the node back
// when it finds itself counted as lost.
func (n *node) watchTables() {
	var read time.Time
	for {
		table, err := n.peers.Read(n.ctx, nodesEvery/2)
		if err == nil {
			if load := table.Node(n.ID).Load; (load.State == record.Lost || load.Returning) && n.detector.inCompany(n.ID, table) {
				read, err = time.Time{}, n.comeBack()
			}
		}
		if err == nil && time.Since(read) > clustersEvery {
			if err = n.readHoldings(); err == nil {
				read = time.Now()
				n.trash.Store(true)
			}
		}
		wait := nodesEvery
		if err != nil {
			n.warn("cannot follow the placement tables", err)
			wait = time.Second
		}
		if n.plan.raise(); !n.await(n.tables, wait) {
			return
		}
	}
}

// comeBack asks A4 to rule on the disks that the node still has.
func (n *node) comeBack() error {
	var refs []record.DiskRef
	for _, c := range n.clusters.all() {
		for _, d := range c.allDisks() {
			if d.Usage().Shards > 0 || !d.trees.empty() {
				refs = append(refs, d.DiskRef)
			}
		}
		c.with(func() { c.checked = false })
	}
	n.log.Info("returning after being counted as lost", "disks", len(refs))
	for last := false; !last; {
		page := refs[:min(len(refs), record.MaxBatch)]
		refs = refs[len(page):]
		last = len(refs) == 0
		if err := submit(n, record.ReturnNode, record.Return{Node: n.ID, Disks: page, Last: last}); err != nil {
			return err
		}
	}
	for _, c := range n.clusters.all() {
		n.clusters.schedule(c, 0)
	}
	_, err := n.peers.Read(n.ctx, 0)
	return err
}
