package chaincode

import (
	"fmt"

	"github.com/decstore/decstore/internal/record"
)

// The tests spell the keys and the private records themselves, as docs/formats.md
// gives them, so that a change to what is stored cannot pass unnoticed.
const (
	memberPrefix  = "member/"
	rolePrefix    = "role/"
	treePrefix    = "tree/"
	loadPrefix    = "load/"
	clusterPrefix = "cluster/"
	movingPrefix  = "moving/"
	countersKey   = "counters"
)

func number[N int | int64 | uint64](n N) string { return fmt.Sprintf("%016d", n) }

func fileKey(path string) string          { return "file/" + path + "/" }
func versionPrefix(file record.ID) string { return "version/" + file.String() + "/" }
func uploadPrefix(path string) string     { return "upload/" + path + "/" }
func clusterKey(id uint64) string         { return clusterPrefix + number(id) }
func useKey(cluster uint64) string        { return "use/" + number(cluster) }
func heldPrefix(node string) string       { return "held/" + node + "/" }
func homePrefix(cluster uint64) string    { return "home/" + number(cluster) + "/" }
func segmentPrefix(cluster uint64) string { return "segment/" + number(cluster) + "/" }
func segmentKey(p record.Part) string     { return segmentPrefix(p.Cluster) + p.Segment.String() }

func roomKey(c *record.Cluster, free int64) string {
	return "room/" + c.Code + "/" + number(max(free, 0)) + "/" + number(c.ID)
}

type file struct {
	Bytes  int64
	ID     record.ID      `json:"id"`
	Latest record.Version `json:"latest"`
}

type use struct {
	record.Versioned
	Used int64 `json:"used"`
}

type counters struct {
	record.Versioned
	Opened   uint64 `json:"opened"`
	Clusters int    `json:"clusters"`
}
