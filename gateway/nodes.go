package gateway

import (
	"context"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/record"
)

// NodeOptions describes a storage node to be registered.
type NodeOptions struct {
	// Subject is that of the certificate that the node will run with, as
	// crypto/x509/pkix prints it.
	Subject string
	// Capacity is in bytes, and is rounded down to whole virtual disks.
	Capacity int64
	// DiskSize, in bytes, counts only for the network's first node, and then holds
	// for all. The default is 256 MiB.
	DiskSize int64
}

// RegisterNode lets a node of the admin's own organisation join. It takes its share
// of disks when it first runs. Repeating the call changes nothing.
func (c *Client) RegisterNode(ctx context.Context, id string, opts NodeOptions) error {
	request := record.Registration{Node: id, Subject: opts.Subject, Capacity: opts.Capacity, DiskSize: opts.DiskSize}
	return call.Submit(ctx, c.ledger, record.RegisterNode, request)
}

// ResizeNode changes the capacity of a node of the admin's own organisation. It also
// ends a drain, and brings a retired node back into service.
func (c *Client) ResizeNode(ctx context.Context, id string, capacity int64) error {
	return call.Submit(ctx, c.ledger, record.ResizeNode, record.Resizing{Node: id, Capacity: capacity})
}

// DrainNode starts moving every disk off a node of the admin's own organisation,
// which retires when none is left.
func (c *Client) DrainNode(ctx context.Context, id string) error {
	return call.Submit(ctx, c.ledger, record.DrainNode, record.Named{Name: id})
}

// DeclareLost has the disks of a node of the admin's own organisation rebuilt
// elsewhere now, without waiting for the other nodes to agree that it is gone.
func (c *Client) DeclareLost(ctx context.Context, id string) error {
	return call.Submit(ctx, c.ledger, record.DeclareLost, record.Named{Name: id})
}
