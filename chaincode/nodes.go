package chaincode

import (
	"cmp"
	"net"
	"slices"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// maxHot bounds a node's list of hot disks, which every placement decision reads.
const maxHot = 256

type config struct {
	record.Versioned
	Network  record.ID `json:"network"`
	DiskSize int64     `json:"disk_size"`
}

type counters struct {
	record.Versioned
	Opened   uint64 `json:"opened"`   // the highest cluster id
	Clusters int    `json:"clusters"` // those not released
	Trees    int    `json:"trees"`
}

func (t *tx) diskSize() int64 { return getOrNew[config](t.state, configKey).DiskSize }

func (t *tx) node(id string) (*record.Node, *record.Load, error) {
	if err := record.CheckWord("a node", id); err != nil {
		return nil, nil, err
	}
	n := get[record.Node](t.state, nodePrefix+id)
	if n == nil {
		return nil, nil, fault.New(fault.NotFound, "there is no node %s; its admin registers it with `decstore node add`", id)
	}
	return n, t.load(id), nil
}

func (t *tx) load(node string) *record.Load { return getOrNew[record.Load](t.state, loadPrefix+node) }

// changeLoad returns a node's load, to be changed.
func (t *tx) changeLoad(node string) *record.Load {
	load := t.load(node)
	t.set(loadPrefix+node, load)
	return load
}

// loads returns the placement table's row of every node, in order of id.
func (t *tx) loads() []*record.Load {
	if t.table == nil {
		for id := range t.scan(loadPrefix, "") {
			t.table = append(t.table, t.load(id))
		}
	}
	return t.table
}

// serving returns the nodes that may take disks.
func (t *tx) serving() []*record.Load {
	return slices.DeleteFunc(slices.Clone(t.loads()), func(l *record.Load) bool { return l.State != record.Active || l.Draining })
}

func (t *tx) hotLimit() int {
	nodes := max(1, len(t.serving()))
	return min(maxHot, max(1, getOrNew[counters](t.state, countersKey).Clusters/nodes))
}

func (t *tx) slots(capacity int64) (int, error) {
	slots := capacity / t.diskSize()
	if slots < 1 || slots > record.MaxSlots {
		return 0, fault.New(fault.Invalid, "a node's capacity must be from 1 to %d disks of %d bytes", record.MaxSlots, t.diskSize())
	}
	return int(slots), nil
}

func (t *tx) registerNode(in record.Registration) error {
	if err := cmp.Or(t.asAdmin(t.org), record.CheckWord("a node", in.Node)); err != nil {
		return err
	}
	if t.diskSize() == 0 {
		t.set(configKey, &config{Network: t.newID(), DiskSize: cmp.Or(in.DiskSize, record.DefaultDiskSize)})
	}
	known := get[record.Node](t.state, nodePrefix+in.Node)
	switch {
	case t.diskSize() < record.MinDiskSize || t.diskSize() > record.MaxFileSize:
		return fault.New(fault.Invalid, "the disk size must be from 1 MiB to 1 TiB")
	case in.DiskSize != 0 && in.DiskSize != t.diskSize():
		return fault.New(fault.Conflict, "the network's disk size is %d bytes and cannot change", t.diskSize())
	case in.Subject == "" || len(in.Subject) > record.MaxName:
		return fault.New(fault.Invalid, "the node's certificate subject is missing or too long")
	case known != nil && known.Org == t.org && known.Subject == in.Subject:
		return nil
	case known != nil:
		return fault.New(fault.Conflict, "there is a node %s already", in.Node)
	}
	// Each organisation has its own allowance, so that none can use up the others'.
	own := getOrNew[nodeCount](t.state, "nodecount/"+t.org)
	if own.Nodes++; own.Nodes > record.MaxOrgNodes {
		return fault.New(fault.Invalid, "an organisation may register at most %d nodes", record.MaxOrgNodes)
	}
	slots, err := t.slots(in.Capacity)
	if err != nil {
		return err
	}
	t.set("nodecount/"+t.org, own)
	t.set(nodePrefix+in.Node, &record.Node{ID: in.Node, Org: t.org, Subject: in.Subject})
	t.set(loadPrefix+in.Node, &record.Load{Node: in.Node, Org: t.org, State: record.Registered, Slots: slots})
	t.log(record.Act{Action: record.ActNodeRegister, Target: in.Node, Size: in.Capacity})
	return nil
}

type nodeCount struct {
	record.Versioned
	Nodes int `json:"nodes"`
}

func (t *tx) enrolNode(in record.NodeEnrolment) error {
	load, err := t.asNode(in.Node)
	if err != nil {
		return err
	}
	if _, _, err := net.SplitHostPort(in.Address); err != nil || len(in.Address) > 255 {
		return fault.New(fault.Invalid, "%.80q is not HOST:PORT", in.Address)
	}
	n := get[record.Node](t.state, nodePrefix+in.Node)
	n.Address = in.Address
	t.set(nodePrefix+in.Node, n)
	t.event.Nodes = true
	if load.State == record.Registered {
		t.changeLoad(in.Node).State = record.Active
		if getOrNew[counters](t.state, countersKey).Clusters > 0 {
			t.unbalance()
		}
	}
	return t.renew(&n.Cert, "node:"+in.Node)
}

// unbalance asks for A1, and for whatever else Rebalance finds to do.
func (t *tx) unbalance() {
	t.setMark(unbalancedKey, true)
	t.unsettle()
}

func (t *tx) unsettle() {
	t.setMark(unsettledKey, true)
	t.event.Nodes = true
}

// ownNode returns the load of a node of the calling admin's organisation, to be changed.
func (t *tx) ownNode(id string) (*record.Load, error) {
	n, _, err := t.node(id)
	if err != nil {
		return nil, err
	}
	return t.changeLoad(id), t.asAdmin(n.Org)
}

// resizeNode also ends a drain, and brings a retired node back.
func (t *tx) resizeNode(in record.Resizing) error {
	load, err := t.ownNode(in.Node)
	if err != nil {
		return err
	}
	if load.Slots, err = t.slots(in.Capacity); err != nil {
		return err
	}
	if load.Draining = false; load.State == record.Retired {
		load.State = record.Active
	}
	t.unbalance()
	t.log(record.Act{Action: record.ActNodeResize, Target: in.Node, Size: in.Capacity})
	return nil
}

func (t *tx) drainNode(in record.Named) error {
	load, err := t.ownNode(in.Name)
	if err != nil {
		return err
	}
	if load.State == record.Registered {
		return fault.New(fault.Conflict, "node %s has never run, so it holds nothing", in.Name)
	}
	load.Draining = true
	t.unbalance()
	t.log(record.Act{Action: record.ActNodeDrain, Target: in.Name})
	return nil
}

func (t *tx) nodeTable(none) (record.NodeTable, error) {
	out := record.NodeTable{DiskSize: t.diskSize(), Nodes: []record.NodeRow{}, Unsettled: t.has(unsettledKey), HotLimit: t.hotLimit()}
	out.Network = getOrNew[config](t.state, configKey).Network
	silences := t.silences()
	for id := range t.scan(nodePrefix, "") {
		row := record.NodeRow{Node: *get[record.Node](t.state, nodePrefix+id), Load: *t.load(id)}
		if slices.Contains(silences, id) {
			row.SilentTo = t.silence(id).By
		}
		out.Nodes = append(out.Nodes, row)
	}
	return out, nil
}

func (*config) NewestFormat() int { return 1 }

func (*counters) NewestFormat() int { return 1 }

func (*nodeCount) NewestFormat() int { return 1 }
