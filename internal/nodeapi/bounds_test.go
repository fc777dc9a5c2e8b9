package nodeapi

import (
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func TestEveryFieldWithALengthHasABound(t *testing.T) {
	text := func(n int) string { return strings.Repeat("x", n) }
	space := record.ID{}.String()
	shards := func(n int) []Shard { return slices.Repeat([]Shard{{Size: 1}}, n) }
	for name, c := range map[string]struct {
		limit int
		with  func(n int) Request
	}{
		"code":        {maxCodeName, func(n int) Request { return Challenge{ShardRef: ShardRef{Code: text(n)}} }},
		"size":        {record.MaxSegmentSize, func(n int) Request { return Read{Path: space, ShardRef: ShardRef{Size: n}} }},
		"role":        {maxPrincipal, func(n int) Request { return Read{Path: space, Claim: accesstree.Claim{Role: text(n)}} }},
		"proof":       {maxProof, func(n int) Request { return Read{Path: space, Claim: accesstree.Claim{Proof: make([]byte, n)}} }},
		"part":        {maxParts, func(n int) Request { return Read{Path: space, Part: n} }},
		"reads":       {MaxShortReads, func(n int) Request { return slices.Repeat(ShortReads{{Path: space}}, n) }},
		"shards":      {MaxStoreShards, func(n int) Request { return Store{Shards: shards(n)} }},
		"shard size":  {record.MaxSegmentSize, func(n int) Request { return Store{Shards: []Shard{{Size: n}}} }},
		"segments":    {record.MaxSegments, func(n int) Request { return Segments{IDs: make([]record.ID, n)} }},
		"principal":   {maxPrincipal, func(n int) Request { return TreeQuery{Principal: text(n)} }},
		"tree paths":  {maxTreePaths, func(n int) Request { return TreeQuery{Paths: make([]string, n)} }},
		"tree prefix": {maxOpaquePath, func(n int) Request { return TreeQuery{Prefixes: []string{text(n)}} }},
		"sync":        {accesstree.MaxRequest, func(n int) Request { return TreeQuery{Sync: make([]byte, n)} }},
	} {
		if err := c.with(c.limit).Check(); err != nil {
			t.Errorf("%s at its limit: %v", name, err)
		}
		if err := c.with(c.limit + 1).Check(); !fault.Is(err, fault.Invalid) {
			t.Errorf("%s over its limit: %v", name, err)
		}
	}
	long := ShortReads{{Path: space}, {Path: space + "/" + text(maxOpaquePath)}}
	if err := long.Check(); !fault.Is(err, fault.Invalid) {
		t.Errorf("a path over its limit: %v", err)
	}
}
