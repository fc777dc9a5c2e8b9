package storagenode

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/address"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/volume"
	"github.com/decstore/decstore/storagenode/internal/vouch"
)

// connection is a node's identity, with its clients of the ledger and of the other nodes.
type connection struct {
	channel *vouch.Channel
	id      string
	// instance tells this process from another copy of the node.
	instance record.ID
	identity *pki.Identity
	ledger   *ledger.Client
	nodes    *nodeapi.Client
	log      *slog.Logger
}

func connect(cfg Config) (*connection, error) {
	saved, err := profile.Dir(cfg.Dir).Connection()
	if err != nil {
		return nil, err
	}
	identity, err := pki.LoadMSP(cfg.MSP, cmp.Or(cfg.Org, saved.Org))
	if err != nil {
		return nil, err
	}
	l, err := ledger.Dial(saved.Config, identity)
	if err != nil {
		return nil, err
	}
	l.ActAsNode(cfg.ID)
	nodes := nodeapi.NewClient(nodeapi.NewDirectory(l), nodeapi.NodeCaller+cfg.ID, identity)
	return &connection{id: cfg.ID, instance: record.NewID(), identity: identity, ledger: l, nodes: nodes, log: ops.Logger(cfg.ID)}, nil
}

func (c *connection) close() {
	c.nodes.Close()
	_ = c.ledger.Close()
}

// arrival is the ledger as the node found it.
type arrival struct {
	// address is the one that the node has enrolled.
	address string
	// height is the block from which events must be followed.
	height   uint64
	diskSize int64
	// opened is the highest cluster id.
	opened uint64
}

// join enrols the node. If it has to wait for the ledger, it tells waiting why.
func (c *connection) join(ctx context.Context, address string, data *volume.Volume, waiting func(why string)) (arrival, error) {
	host, _, _ := net.SplitHostPort(address)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		return arrival{}, fault.New(fault.Invalid, "others cannot connect to %s; give --advertise HOST:PORT", address)
	}
	for {
		found, err := c.tryJoin(ctx, address, data)
		if !fault.Is(err, fault.Unavailable) {
			return found, err
		}
		c.log.Warn("waiting for the ledger", "error", err)
		waiting("the node cannot start without the ledger: " + err.Error())
		if !loop.Sleep(ctx, 250*time.Millisecond) {
			return found, err
		}
	}
}

func (c *connection) tryJoin(ctx context.Context, address string, data *volume.Volume) (arrival, error) {
	height, err := c.ledger.Height(ctx)
	if err != nil {
		return arrival{}, err
	}
	table, err := c.nodes.Read(ctx, 0)
	if err != nil {
		return arrival{}, err
	}
	row := table.Node(c.id)
	if row != nil {
		if err := data.Claim(table.Network, c.id); err != nil {
			return arrival{}, err
		}
	}
	clusters, err := ledger.Ask(ctx, c.ledger.Query, record.Clusters, record.ClustersQuery{IDs: []uint64{1}})
	if err != nil {
		return arrival{}, err
	}
	found := arrival{address: address, height: height, diskSize: table.DiskSize, opened: clusters.Opened}
	enrolled := row != nil && row.Address == address && row.Cert.Equal(record.CertificateOf(c.identity.Cert))
	if enrolled {
		return found, nil
	}
	recorded := c.recordedAddress()
	moving := recorded != "" && recorded != address
	if moving && c.anotherCopyAnswers(ctx) {
		return found, fault.New(fault.Conflict, "another copy of node %s is running at %s; stop it first", c.id, recorded)
	}
	return found, c.enrol(ctx, address)
}

// recordedAddress returns the ledger's address for this node.
func (c *connection) recordedAddress() string {
	if row := c.nodes.Known().Node(c.id); row != nil {
		return row.Address
	}
	return ""
}

// callSelf is an address.Caller.
func (c *connection) callSelf(ctx context.Context) (nodeapi.Pulse, error) {
	fresh := nodeapi.NewClient(c.nodes.Directory, nodeapi.NodeCaller+c.id, c.identity)
	defer fresh.Close()
	return nodeapi.Call[nodeapi.Pulse](ctx, fresh, c.id, nodeapi.RoutePing, nodeapi.Probe{Instance: c.instance})
}

func (c *connection) anotherCopyAnswers(ctx context.Context) bool {
	return address.Caller(c.callSelf).OtherCopy(ctx, c.instance)
}

// enrol gives the ledger the node's present address and certificate.
func (c *connection) enrol(ctx context.Context, address string) error {
	if _, err := ledger.Do(ctx, c.ledger.Submit, record.EnrolNode, record.NodeEnrolment{Node: c.id, Address: address}); err != nil {
		return fmt.Errorf("cannot enrol: %w", err)
	}
	_, err := c.nodes.Read(ctx, 0)
	return err
}
