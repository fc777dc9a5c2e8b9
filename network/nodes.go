package network

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/pki"
)

func (l *Local) node(id string) (localNode, error) {
	i := slices.IndexFunc(l.s.Nodes, func(n localNode) bool { return n.ID == id })
	if i < 0 {
		return localNode{}, fault.New(fault.NotFound, "there is no node %.70q on this machine", id)
	}
	return l.s.Nodes[i], nil
}

// NodeDir returns the folder of a node's virtual disks, or "" for a node that is
// not of this network. Its identity is kept elsewhere, so the folder can be wiped.
func (l *Local) NodeDir(id string) string {
	if _, err := l.node(id); err != nil {
		return ""
	}
	return l.dir.Path("nodes", id)
}

func (l *Local) nodeMSP(id string) string { return l.dir.Path("node-identities", id) }

// NodeAdmin returns the admin of a node's organisation.
func (l *Local) NodeAdmin(id string) (string, error) {
	n, err := l.node(id)
	return "admin@" + n.Org, err
}

func (l *Local) register(ctx context.Context, n localNode, capacity int64) error {
	id, err := l.identity(l.nodeMSP(n.ID), n.Org, n.ID, pki.Client, 0)
	if err != nil {
		return err
	}
	return l.as(ctx, "admin@"+n.Org, func(c *gateway.Client) error {
		return c.RegisterNode(ctx, n.ID, gateway.NodeOptions{Subject: id.Cert.Subject.String(), Capacity: capacity, DiskSize: l.s.DiskSize})
	})
}

// AddNode registers and starts one more node, and returns its id. An empty org is
// the one with the fewest nodes, and a zero capacity that of the first nodes.
func (l *Local) AddNode(ctx context.Context, org string, capacity int64) (string, error) {
	unlock, err := l.lock(ctx)
	if err != nil {
		return "", err
	}
	defer unlock()
	capacity = cmp.Or(capacity, l.s.Capacity)
	if err := cmp.Or(l.load(), l.checkCapacity(capacity)); err != nil {
		return "", err
	}
	count := map[string]int{}
	for _, n := range l.s.Nodes {
		count[n.Org]++
	}
	n := localNode{fmt.Sprint("node", len(l.s.Nodes)+1), cmp.Or(org, slices.MinFunc(l.Orgs(), func(a, b string) int { return count[a] - count[b] }))}
	// An earlier attempt that failed may have left an identity from another organisation.
	if _, err := l.issue(l.nodeMSP(n.ID), n.Org, n.ID, pki.Client, 0); err != nil {
		return "", err
	}
	if err := l.register(ctx, n, capacity); err != nil {
		return "", err
	}
	l.s.Nodes = append(l.s.Nodes, n)
	if err := l.save(); err != nil {
		return "", err
	}
	return n.ID, l.startNodes(ctx, []localNode{n})
}

// StartNode starts a node, unless it is running, and returns when it answers.
func (l *Local) StartNode(ctx context.Context, id string) error {
	return l.StartNodeWith(ctx, id, NodeStart{})
}

// NodeStart is the operator's word for one start of a node. See storagenode.Config.
type NodeStart struct {
	NewDisk, AcceptLedger bool
}

// StartNodeWith is StartNode with the operator's word. If there is any, it first stops the
// node, which may be running only to say what it is waiting for.
func (l *Local) StartNodeWith(ctx context.Context, id string, word NodeStart) error {
	n, err := l.node(id)
	if err != nil {
		return err
	}
	var flags []string
	if word.NewDisk {
		flags = append(flags, "--new-disk")
	}
	if word.AcceptLedger {
		flags = append(flags, "--accept-ledger")
	}
	if len(flags) > 0 {
		if err := l.StopNode(id); err != nil {
			return err
		}
	}
	return l.startNodes(ctx, []localNode{n}, flags...)
}

// StopNode stops a node. It stays down until StartNode or Up.
func (l *Local) StopNode(id string) error {
	if _, err := l.node(id); err != nil {
		return err
	}
	return l.procs.Stop(id)
}

// RenewNode gives a node a new certificate and key, and restarts it if it is running.
func (l *Local) RenewNode(ctx context.Context, id string, validFor time.Duration) error {
	n, err := l.node(id)
	if err != nil {
		return err
	}
	if _, err := l.issue(l.nodeMSP(id), n.Org, id, pki.Client, validFor); err != nil || l.PID(id) == 0 {
		return err
	}
	return cmp.Or(l.StopNode(id), l.StartNode(ctx, id))
}

// startNodes starts every node that it can, and names each that does not come to answer.
func (l *Local) startNodes(ctx context.Context, nodes []localNode, flags ...string) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	errs := make([]error, len(nodes))
	var group sync.WaitGroup
	for i, n := range nodes {
		args := []string{
			"node", "run", "--id", n.ID, "--org", n.Org, "--msp", l.nodeMSP(n.ID), "--data", l.NodeDir(n.ID),
			"--listen", anyPort, "--metrics", anyPort, "--lost-after", l.s.LostAfter.String(),
		}
		errs[i] = l.start(n.ID, append(args, flags...)...)
		if errs[i] == nil {
			group.Go(func() { errs[i] = l.awaitNode(ctx, n) })
		}
	}
	group.Wait()
	return errors.Join(errs...)
}

// haltPatience is how long a node that is halted gets to go on by itself, as when its peer is catching up.
const haltPatience = 5 * time.Second

// awaitNode waits until a node answers its own admin. It fails if the node stays halted.
func (l *Local) awaitNode(ctx context.Context, n localNode) error {
	admin, id, ledger, err := l.dir.Dial("admin@" + n.Org)
	if err != nil {
		return fmt.Errorf("%s cannot be checked: %w", n.ID, err)
	}
	defer ledger.Close()
	client := nodeapi.NewClient(nodeapi.NewDirectory(ledger), admin.Name, id)
	defer client.Close()
	if _, err := client.Read(ctx, 0); err != nil {
		return fmt.Errorf("%s is waiting for the ledger: %w", n.ID, err)
	}
	var halt error
	var haltedSince time.Time
	err = l.procs.Await(ctx, n.ID, func() error {
		ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
		defer cancel()
		if _, err := client.Read(ctx, 5*time.Millisecond); err != nil {
			return err
		}
		status, err := nodeapi.Call[nodeapi.Status](ctx, client, n.ID, nodeapi.RouteStatus, nil)
		if err != nil {
			return err
		}
		halt = haltOf(n.ID, status)
		haltedSince = cmp.Or(haltedSince, time.Now())
		if time.Since(haltedSince) < haltPatience {
			return halt
		}
		return nil
	})
	return cmp.Or(err, halt)
}

func haltOf(id string, status nodeapi.Status) error {
	for _, t := range status.Troubles {
		if t.Halts {
			return fault.New(fault.Unavailable, "%s is running, and halted: %s", id, t.Detail)
		}
	}
	return nil
}
