package clusters

import (
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

const (
	clusterPrefix = "cluster/"
	movingPrefix  = "moving/"
)

// Key is the key of a cluster's record, for callers that prefetch it.
func Key(id uint64) string { return clusterPrefix + state.Number(id) }

// SegmentKey is the key of a segment's record.
func SegmentKey(p record.Part) string { return segmentPrefix(p.Cluster) + p.Segment.String() }

// HomePrefix starts the keys of the principals whose trees a cluster keeps.
func HomePrefix(cluster uint64) string { return "home/" + state.Number(cluster) + "/" }

func segmentPrefix(cluster uint64) string { return "segment/" + state.Number(cluster) + "/" }
func useKey(cluster uint64) string        { return "use/" + state.Number(cluster) }
func heldPrefix(node string) string       { return "held/" + node + "/" }
func openedPrefix(org string) string      { return "opened/" + org + "/" }

// roomPrefix starts the index that sorts the writable clusters of a code by their free bytes.
func roomPrefix(code string) string { return "room/" + code + "/" }

func roomKey(c *record.Cluster, free int64) string {
	return roomPrefix(c.Code) + state.Number(max(free, 0)) + "/" + state.Number(c.ID)
}
