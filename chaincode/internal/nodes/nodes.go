package nodes

import (
	"cmp"
	"net"
	"slices"

	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func ChangeCounters(t *state.Tx) *Counters {
	n := state.GetOrNew[Counters](t, CountersKey)
	t.Set(CountersKey, n)
	return n
}

// MaxHot bounds a node's list of hot disks, which every placement decision reads.
const MaxHot = 256

type config struct {
	record.Versioned
	Network  record.ID `json:"network"`
	DiskSize int64     `json:"disk_size"`
}

type Counters struct {
	record.Versioned
	Opened   uint64 `json:"opened"`   // the highest cluster id
	Clusters int    `json:"clusters"` // those not released
	Trees    int    `json:"trees"`
}

func DiskSize(t *state.Tx) int64 { return state.GetOrNew[config](t, configKey).DiskSize }

func Get(t *state.Tx, id string) (*record.Node, *record.Load, error) {
	if err := record.CheckWord("a node", id); err != nil {
		return nil, nil, err
	}
	n := state.Get[record.Node](t, NodePrefix+id)
	if n == nil {
		return nil, nil, fault.New(fault.NotFound, "there is no node %s; its admin registers it with `decstore node add`", id)
	}
	return n, LoadOf(t, id), nil
}

func LoadOf(t *state.Tx, node string) *record.Load {
	return state.GetOrNew[record.Load](t, loadPrefix+node)
}

// ChangeLoad returns a node's load, to be changed.
func ChangeLoad(t *state.Tx, node string) *record.Load {
	load := LoadOf(t, node)
	t.Set(loadPrefix+node, load)
	return load
}

// AllLoads returns the placement table's row of every node, in order of id.
func AllLoads(t *state.Tx) []*record.Load {
	var loads []*record.Load
	for _, id := range t.Keys(loadPrefix) {
		loads = append(loads, LoadOf(t, id))
	}
	return loads
}

// ServingNodes returns the nodes that may take disks.
func ServingNodes(t *state.Tx) []*record.Load {
	return slices.DeleteFunc(slices.Clone(AllLoads(t)), func(l *record.Load) bool { return l.State != record.Active || l.Draining })
}

func HotLimit(t *state.Tx) int {
	nodes := max(1, len(ServingNodes(t)))
	return min(MaxHot, max(1, state.GetOrNew[Counters](t, CountersKey).Clusters/nodes))
}

func slotsFor(t *state.Tx, capacity int64) (int, error) {
	slots := capacity / DiskSize(t)
	if slots < 1 || slots > record.MaxSlots {
		return 0, fault.New(fault.Invalid, "a node's capacity must be from 1 to %d disks of %d bytes", record.MaxSlots, DiskSize(t))
	}
	return int(slots), nil
}

func RegisterNode(t *state.Tx, in record.Registration) error {
	if err := cmp.Or(members.AsAdmin(t, t.Caller.Org), record.CheckWord("a node", in.Node)); err != nil {
		return err
	}
	if DiskSize(t) == 0 {
		t.Set(configKey, &config{Network: t.NewID(), DiskSize: cmp.Or(in.DiskSize, record.DefaultDiskSize)})
	}
	known := state.Get[record.Node](t, NodePrefix+in.Node)
	switch {
	case DiskSize(t) < record.MinDiskSize || DiskSize(t) > record.MaxFileSize:
		return fault.New(fault.Invalid, "the disk size must be from 1 MiB to 1 TiB")
	case in.DiskSize != 0 && in.DiskSize != DiskSize(t):
		return fault.New(fault.Conflict, "the network's disk size is %d bytes and cannot change", DiskSize(t))
	case in.Subject == "" || len(in.Subject) > record.MaxName:
		return fault.New(fault.Invalid, "the node's certificate subject is missing or too long")
	case known != nil && known.Org == t.Caller.Org && known.Subject == in.Subject:
		return nil
	case known != nil:
		return fault.New(fault.Conflict, "there is a node %s already", in.Node)
	}
	// Each organisation has its own allowance, so that none can use up the others'.
	own := state.GetOrNew[nodeCount](t, "nodecount/"+t.Caller.Org)
	if own.Nodes++; own.Nodes > record.MaxOrgNodes {
		return fault.New(fault.Invalid, "an organisation may register at most %d nodes", record.MaxOrgNodes)
	}
	slots, err := slotsFor(t, in.Capacity)
	if err != nil {
		return err
	}
	t.Set("nodecount/"+t.Caller.Org, own)
	t.Set(NodePrefix+in.Node, &record.Node{ID: in.Node, Org: t.Caller.Org, Subject: in.Subject})
	t.Set(loadPrefix+in.Node, &record.Load{Node: in.Node, Org: t.Caller.Org, State: record.Registered, Slots: slots})
	t.Log(record.Act{Action: record.ActNodeRegister, Target: in.Node, Size: in.Capacity})
	return nil
}

type nodeCount struct {
	record.Versioned
	Nodes int `json:"nodes"`
}

func EnrolNode(t *state.Tx, in record.NodeEnrolment) error {
	load, err := AsNode(t, in.Node)
	if err != nil {
		return err
	}
	if _, _, err := net.SplitHostPort(in.Address); err != nil || len(in.Address) > 255 {
		return fault.New(fault.Invalid, "%.80q is not HOST:PORT", in.Address)
	}
	n := state.Get[record.Node](t, NodePrefix+in.Node)
	n.Address = in.Address
	t.Set(NodePrefix+in.Node, n)
	t.Event.Nodes = true
	if load.State == record.Registered {
		ChangeLoad(t, in.Node).State = record.Active
		if state.GetOrNew[Counters](t, CountersKey).Clusters > 0 {
			Unbalance(t)
		}
	}
	return members.Renew(t, &n.Cert, "node:"+in.Node)
}

// Unbalance asks for A1, and for whatever else Rebalance finds to do.
func Unbalance(t *state.Tx) {
	t.SetMark(UnbalancedKey, true)
	Unsettle(t)
}

func Unsettle(t *state.Tx) {
	t.SetMark(UnsettledKey, true)
	t.Event.Nodes = true
}

// OwnNode returns the load of a node of the calling admin's organisation, to be changed.
func OwnNode(t *state.Tx, id string) (*record.Load, error) {
	n, _, err := Get(t, id)
	if err != nil {
		return nil, err
	}
	return ChangeLoad(t, id), members.AsAdmin(t, n.Org)
}

// ResizeNode also ends a drain, and brings a retired node back.
func ResizeNode(t *state.Tx, in record.Resizing) error {
	load, err := OwnNode(t, in.Node)
	if err != nil {
		return err
	}
	if load.Slots, err = slotsFor(t, in.Capacity); err != nil {
		return err
	}
	if load.Draining = false; load.State == record.Retired {
		load.State = record.Active
	}
	Unbalance(t)
	t.Log(record.Act{Action: record.ActNodeResize, Target: in.Node, Size: in.Capacity})
	return nil
}

func DrainNode(t *state.Tx, in record.Named) error {
	load, err := OwnNode(t, in.Name)
	if err != nil {
		return err
	}
	if load.State == record.Registered {
		return fault.New(fault.Conflict, "node %s has never run, so it holds nothing", in.Name)
	}
	load.Draining = true
	Unbalance(t)
	t.Log(record.Act{Action: record.ActNodeDrain, Target: in.Name})
	return nil
}

func NodeTable(t *state.Tx, _ record.None) (record.NodeTable, error) {
	out := record.NodeTable{DiskSize: DiskSize(t), Nodes: []record.NodeRow{}, Unsettled: t.Has(UnsettledKey), HotLimit: HotLimit(t)}
	out.Network = state.GetOrNew[config](t, configKey).Network
	silences := Reported(t)
	for id := range t.Scan(NodePrefix, "") {
		row := record.NodeRow{Node: *state.Get[record.Node](t, NodePrefix+id), Load: *LoadOf(t, id)}
		if slices.Contains(silences, id) {
			row.SilentTo = ReportsOn(t, id).By
		}
		out.Nodes = append(out.Nodes, row)
	}
	return out, nil
}

func (*config) NewestFormat() int { return 1 }

func (*Counters) NewestFormat() int { return 1 }

func (*nodeCount) NewestFormat() int { return 1 }
