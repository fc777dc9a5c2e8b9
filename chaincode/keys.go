package chaincode

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strconv"

	"github.com/decstore/decstore/internal/record"
)

// Every key is printable ASCII, built from parts that were checked first: a peer
// does not survive a key that is not UTF-8. docs/formats.md lists the records.
const (
	memberPrefix  = "member/"
	rolePrefix    = "role/"
	treePrefix    = "tree/"
	nodePrefix    = "node/"
	loadPrefix    = "load/"
	silencePrefix = "silence/"
	clusterPrefix = "cluster/"
	movingPrefix  = "moving/"
	trashPrefix   = "trash/"

	configKey     = "config"
	countersKey   = "counters"
	unsettledKey  = "unsettled"  // Rebalance has something to look at
	unbalancedKey = "unbalanced" // and A1 is part of it
)

// number is fixed-width, so that keys sort as numbers do.
func number[N int | int64 | uint64](n N) string { return fmt.Sprintf("%016d", n) }

func parseNumber(s string) uint64 {
	n, _ := strconv.ParseUint(s, 10, 64)
	return n
}

func hashed(s string) string {
	sum := sha256.Sum256([]byte(s))
	return hex.EncodeToString(sum[:])
}

func roleKeysKey(role, holder string) string { return "rolekeys/" + role + "/" + holder }
func denyPrefix(principal string) string     { return "deny/" + principal + "/" }
func denyKey(principal, path string) string  { return denyPrefix(principal) + hashed(path) }

func spaceKey(id record.ID) string     { return "space/" + id.String() }
func spaceNameKey(name string) string  { return "spacename/" + hashed(name) }
func lastGrantKey(id record.ID) string { return "lastgrant/" + id.String() }

// fileKey ends in a slash, so it is also the prefix of everything below the path.
func fileKey(path string) string                 { return "file/" + path + "/" }
func versionPrefix(file record.ID) string        { return "version/" + file.String() + "/" }
func versionKey(file record.ID, n int) string    { return versionPrefix(file) + number(n) }
func partKey(version record.ID, n int) string    { return "part/" + version.String() + "/" + number(n) }
func readPrefix(version record.ID) string        { return "read/" + version.String() + "/" }
func uploadPrefix(path string) string            { return "upload/" + path + "/" }
func uploadKey(path string, id record.ID) string { return uploadPrefix(path) + "." + id.String() }

func clusterKey(id uint64) string         { return clusterPrefix + number(id) }
func useKey(cluster uint64) string        { return "use/" + number(cluster) }
func heldPrefix(node string) string       { return "held/" + node + "/" }
func homePrefix(cluster uint64) string    { return "home/" + number(cluster) + "/" }
func segmentPrefix(cluster uint64) string { return "segment/" + number(cluster) + "/" }
func segmentKey(p record.Part) string     { return segmentPrefix(p.Cluster) + p.Segment.String() }

// The room index sorts the writable clusters of a code by their free bytes.
func roomPrefix(code string) string { return "room/" + code + "/" }

func roomKey(c *record.Cluster, free int64) string {
	return roomPrefix(c.Code) + number(max(free, 0)) + "/" + number(c.ID)
}
