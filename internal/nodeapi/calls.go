package nodeapi

import (
	"context"
	"encoding/binary"
	"io"

	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
)

// maxPulse bounds the answer to a probe.
const maxPulse = 4 << 10

// Ping probes a node.
func (c *Client) Ping(ctx context.Context, node string) (pulse Pulse, err error) {
	body, err := c.Stream(ctx, node, RoutePing, nil)
	if err != nil {
		return pulse, err
	}
	data, err := readAll(node, body, maxPulse)
	if err != nil {
		return pulse, err
	}
	err = decodeAnswer(node, data, &pulse)
	return pulse, err
}

// Holdings returns, by index, what a node says of the disks that it has of one cluster.
func (c *Client) Holdings(ctx context.Context, node string, cluster uint64) (map[int]DiskStatus, error) {
	status, err := Call[Status](ctx, c, node, RouteStatus, StatusQuery{Cluster: cluster})
	if err != nil {
		return nil, err
	}
	disks := map[int]DiskStatus{}
	for _, d := range status.Disks {
		if d.Cluster == cluster {
			disks[d.Index] = d
		}
	}
	return disks, nil
}

// Suspect asks a node to look at a disk soon, and to hash the shards given.
func (c *Client) Suspect(ctx context.Context, node string, ref record.DiskRef, ids ...record.ID) error {
	_, err := c.Bytes(ctx, node, RouteSuspect, Segments{DiskRef: ref, IDs: ids})
	return err
}

// Copy fetches a disk's shard of each segment. Each is a shard.Buffer that has been
// checked against the segment's root, or nil if the node lacks it or gave other bytes.
// With an error it returns those that came before.
func (c *Client) Copy(ctx context.Context, node string, ref record.DiskRef, code erasure.Code, segments []record.Segment) ([][]byte, error) {
	request := Segments{DiskRef: ref}
	for _, s := range segments {
		request.IDs = append(request.IDs, s.ID)
	}
	body, err := c.Stream(ctx, node, RouteCopy, request)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	var shards [][]byte
	for _, s := range segments {
		stored, err := readCopy(body, shard.Layout{Code: code, Size: s.Size}, s.Roots[ref.Index])
		if err != nil {
			return shards, Unreachable(node, err)
		}
		shards = append(shards, stored)
	}
	_, _ = io.CopyN(io.Discard, body, 1) // reaching the end keeps the connection
	return shards, nil
}

// readCopy reads one shard of an answer, and gives nil if it is absent or wrong.
func readCopy(body io.Reader, layout shard.Layout, root record.Hash) ([]byte, error) {
	var length uint32
	if err := binary.Read(body, binary.BigEndian, &length); err != nil {
		return nil, err
	}
	if int(length) != layout.StoredLen() {
		_, err := io.CopyN(io.Discard, body, int64(length))
		return nil, err
	}
	stored := shard.Buffer(int(length))
	_, err := io.ReadFull(body, stored)
	if err != nil || !layout.Intact(stored, root) {
		shard.Recycle(stored)
		return nil, err
	}
	return stored, nil
}
