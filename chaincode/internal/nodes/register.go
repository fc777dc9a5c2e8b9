package nodes

import (
	"cmp"
	"net"

	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const maxAddress = 255

// nodeCount is how many nodes an organisation has registered. Each has its own
// allowance, so that none can use up the others'.
type nodeCount struct {
	record.Versioned
	Nodes int `json:"nodes"`
}

func (*nodeCount) NewestFormat() int { return 1 }

func slotsFor(t *state.Tx, capacity int64) (int, error) {
	slots := capacity / DiskSize(t)
	if slots < 1 || slots > record.MaxSlots {
		return 0, fault.New(fault.Invalid, "a node's capacity must be from 1 to %d disks of %d bytes", record.MaxSlots, DiskSize(t))
	}
	return int(slots), nil
}

// Register is an admin's word that a certificate's subject runs a node.
func Register(t *state.Tx, in record.Registration) error {
	org := t.Caller.Org
	if err := cmp.Or(members.AsAdmin(t, org), record.CheckWord("a node", in.Node)); err != nil {
		return err
	}
	if err := fixDiskSize(t, in.DiskSize); err != nil {
		return err
	}
	known := state.Get[record.Node](t, Key(in.Node))
	switch {
	case in.Subject == "" || len(in.Subject) > record.MaxName:
		return fault.New(fault.Invalid, "the node's certificate subject is missing or too long")
	case known != nil && known.Org == org && known.Subject == in.Subject:
		return nil
	case known != nil:
		return fault.New(fault.Conflict, "there is a node %s already", in.Node)
	}
	count := state.Change[nodeCount](t, "nodecount/"+org)
	count.Nodes++
	if count.Nodes > record.MaxOrgNodes {
		return fault.New(fault.Invalid, "an organisation may register at most %d nodes", record.MaxOrgNodes)
	}
	slots, err := slotsFor(t, in.Capacity)
	if err != nil {
		return err
	}
	t.Set(Key(in.Node), &record.Node{ID: in.Node, Org: org, Subject: in.Subject})
	t.Set(loadPrefix+in.Node, &record.Load{Node: in.Node, Org: org, State: record.Registered, Slots: slots})
	t.Log(record.Act{Action: record.ActNodeRegister, Target: in.Node, Size: in.Capacity})
	return nil
}

// fixDiskSize sets the network's disk size at the first registration, and holds later ones to it.
func fixDiskSize(t *state.Tx, asked int64) error {
	if DiskSize(t) == 0 {
		t.Set(configKey, &config{Network: t.NewID(), DiskSize: cmp.Or(asked, record.DefaultDiskSize), Metered: true})
	}
	size := DiskSize(t)
	if size < record.MinDiskSize || size > record.MaxFileSize {
		return fault.New(fault.Invalid, "the disk size must be from 1 MiB to 1 TiB")
	}
	if asked != 0 && asked != size {
		return fault.New(fault.Conflict, "the network's disk size is %d bytes and cannot change", size)
	}
	return nil
}

// Enrol records a node's address and certificate.
func Enrol(t *state.Tx, in record.NodeEnrolment) error {
	if err := AsNode(t, in.Node); err != nil {
		return err
	}
	if _, _, err := net.SplitHostPort(in.Address); err != nil || len(in.Address) > maxAddress {
		return fault.New(fault.Invalid, "%.80q is not HOST:PORT", in.Address)
	}
	n := Identity(t, in.Node)
	if n.Address == in.Address && n.Cert.Equal(record.CertificateOf(t.Caller.Cert)) {
		return nil
	}
	if n.Address != in.Address {
		t.Log(record.Act{Action: record.ActNodeAddress, Target: in.Node, Detail: in.Address})
	}
	n.Address = in.Address
	t.Set(Key(in.Node), n)
	t.Event.Nodes = true
	if Load(t, in.Node).State == record.Registered {
		ChangeLoad(t, in.Node).State = record.Active
		if GetCounters(t).Clusters > 0 {
			Unbalance(t)
		}
	}
	return members.Renew(t, &n.Cert, "node:"+in.Node)
}

// Own returns the row of a node of the calling admin's organisation, to be changed.
func Own(t *state.Tx, id string) (*record.Load, error) {
	n, err := Get(t, id)
	if err != nil {
		return nil, err
	}
	return ChangeLoad(t, id), members.AsAdmin(t, n.Org)
}

// Resize changes a node's capacity. It also ends a drain, and brings a retired node back.
func Resize(t *state.Tx, in record.Resizing) error {
	load, err := Own(t, in.Node)
	if err != nil {
		return err
	}
	load.Slots, err = slotsFor(t, in.Capacity)
	if err != nil {
		return err
	}
	load.Draining = false
	if load.State == record.Retired {
		load.State = record.Active
		if VotedLost(t, in.Node) {
			load.State = record.Lost
		}
	}
	Unbalance(t)
	t.Log(record.Act{Action: record.ActNodeResize, Target: in.Node, Size: in.Capacity})
	return nil
}

// Drain has a node's disks moved away.
func Drain(t *state.Tx, in record.Named) error {
	load, err := Own(t, in.Name)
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

// RetireDrained retires every draining node that holds no more disks.
func RetireDrained(t *state.Tx) {
	for _, l := range Loads(t) {
		if l.Draining && l.State != record.Retired && l.Disks+l.Leaving == 0 {
			ChangeLoad(t, l.Node).State = record.Retired
			endPlainReports(t, l.Node)
			t.Event.Nodes = true
			t.Log(record.Act{Action: record.ActNodeRetire, Target: l.Node})
		}
	}
}
