package sharing

import (
	"crypto/ecdsa"
	"crypto/rand"
	"slices"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
	"github.com/decstore/decstore/test/harness"
)

// privateCode is used by no other scenario, so nothing else closes its cluster's generation.
const privateCode = "rs-2+1"

// store sends one segment to a cluster's nodes, and returns their acknowledgements.
func (m *member) store(c record.Cluster) (record.Bundle, error) {
	layout := shard.Layout{Code: harness.Must(erasure.Parse(c.Code))(m.w), Size: 1000}
	work := harness.Content(m.name, layout.WorkLen())
	segment := record.Sealed{Nonce: record.NewID(), Size: layout.Size, Roots: harness.Must(layout.Encode(work, func(int, []byte) {}))(m.w)}
	bundle := record.Bundle{Cluster: c.ID, Generation: c.Generation, Segments: []record.Sealed{segment}}
	for i, disk := range c.Disks {
		signature, err := m.Nodes.Store(m.w.Context(), disk.Node, nodeapi.Store{
			DiskRef: record.DiskRef{Cluster: c.ID, Index: i}, Generation: c.Generation,
			Shards: []nodeapi.Shard{{Nonce: segment.Nonce, Size: segment.Size, Root: segment.Roots[i]}},
		}, [][]byte{layout.Slot(work, 0, i)})
		if err != nil {
			return bundle, err
		}
		bundle.Signatures = append(bundle.Signatures, signature)
	}
	return bundle, nil
}

// record names a bundle's segment as each of the files, in one transaction, and returns the first refusal.
func (m *member) record(bundle record.Bundle, claim accesstree.Claim, paths ...string) error {
	request := record.PutBatch{Bundles: []record.Bundle{bundle}, Claims: []accesstree.Claim{claim}}
	for _, path := range paths {
		request.Writes = append(request.Writes, record.Write{
			Path: path, SegmentSize: record.MinSegmentSize, Segments: [][2]int{{0, 0}},
			Finish: &record.Finish{Size: int64(bundle.Segments[0].Size), Key: record.WrappedKey{Epoch: 1, Key: []byte("key")}},
		})
	}
	results, err := do[[]record.Written](m, record.Put, request)
	if i := slices.IndexFunc(results, func(r record.Written) bool { return r.Error != "" }); i >= 0 {
		return fault.Decode(results[i].Error)
	}
	return err
}

func (m *member) asNode(id string) *member {
	node := *m
	node.Raw = m.w.net.RawNode(id, harness.Must(m.Nodes.Find(m.w.Context(), id))(m.w).Org)
	return &node
}

func falseSegmentsAreRefused(w *world) {
	writer, other := w.member("writer@org1"), w.member("other@org2")
	space := "/segments" + w.suffix
	harness.Must(writer.CreateSpace(w.Context(), space, gateway.SpaceOptions{Code: privateCode}))(w)
	writer.grant(space, other.name, gateway.Write)
	root := writer.path(space)
	claim, otherClaim := writer.claim(writer.name, root), other.claim(other.name, root)
	a, b := root.Descend("a").Opaque, root.Descend("b").Opaque
	open := func() record.Cluster {
		c, err := do[record.Cluster](writer, record.OpenCluster, record.Placing{Code: privateCode, Need: 1000})
		w.ok(err)
		return c
	}
	cluster := open()
	bundle, spare := harness.Must(writer.store(cluster))(w), harness.Must(writer.store(cluster))(w)

	_, _, id, err := w.dir().Identity(writer.name)
	w.ok(err)
	segment := bundle.Segments[0]
	digest := record.Acknowledgement(cluster.ID, cluster.Generation, 2, []record.Held{{Segment: record.SegmentID(writer.name, segment.Nonce), Size: segment.Size, Root: segment.Roots[2]}})
	for what, change := range map[string]func(*record.Bundle){
		"a missing acknowledgement": func(b *record.Bundle) { b.Signatures = b.Signatures[:2] },
		"an empty one":              func(b *record.Bundle) { b.Signatures[0] = nil },
		"one signed by the writer": func(b *record.Bundle) {
			b.Signatures[2] = harness.Must(ecdsa.SignASN1(rand.Reader, id.Key, digest[:]))(w)
		},
		"one from another node":          func(b *record.Bundle) { b.Signatures[1] = b.Signatures[0] },
		"one for another segment":        func(b *record.Bundle) { b.Signatures[1] = spare.Signatures[1] },
		"a size that no node signed for": func(b *record.Bundle) { b.Segments[0].Size++ },
		"a root that no node signed for": func(b *record.Bundle) { b.Segments[0].Roots = []record.Hash{segment.Roots[0], segment.Roots[1], {1}} },
	} {
		forged := bundle
		forged.Segments, forged.Signatures = slices.Clone(bundle.Segments), slices.Clone(bundle.Signatures)
		change(&forged)
		w.refused(what, writer.record(forged, claim, a), fault.Denied)
	}
	w.refused("another's segment", other.record(bundle, otherClaim, b), fault.Denied)
	w.ok(writer.record(bundle, claim, a))
	w.refused("another's recorded segment", other.record(bundle, otherClaim, b), fault.Denied)
	w.refused("a segment recorded again", writer.record(bundle, claim, b), fault.Conflict)
	w.refused("a segment twice in one transaction", other.record(harness.Must(other.store(cluster))(w), otherClaim, a, b), fault.Conflict)
	w.refused("the second of those files", other.open(b, otherClaim), fault.NotFound)
	w.ok(other.record(harness.Must(other.store(cluster))(w), otherClaim, b))

	holder := cluster.Disks[0].Node
	fence := record.NodeClusters{Node: holder, Clusters: []uint64{cluster.ID}}
	w.refused("a fence by a member", writer.submit(record.Fence, fence), fault.Denied)
	w.ok(writer.asNode(holder).submit(record.Fence, fence))
	w.refused("a closed generation", writer.record(spare, claim, a), fault.Stale)
	cluster = open()
	spare.Generation = cluster.Generation
	w.refused("acknowledgements from a closed generation", writer.record(spare, claim, a), fault.Denied)
	w.ok(writer.record(harness.Must(writer.store(cluster))(w), claim, a))
}

func onlyNamedNodesCopy(w *world) {
	owner := w.member("owner@org1")
	owner.put(owner.home + "/doc")
	f := owner.file(owner.home + "/doc")
	holder, disk := f.cluster.Disks[0].Node, record.DiskRef{Cluster: f.cluster.ID}
	copyAs := func(m *member) ([]byte, error) {
		return m.Nodes.Bytes(w.Context(), holder, nodeapi.RouteCopy, nodeapi.Segments{DiskRef: disk, IDs: []record.ID{f.Parts[0].Segment}})
	}
	for _, node := range harness.Must(owner.Nodes.Read(w.Context(), 0))(w).Nodes {
		data, err := copyAs(owner.asNode(node.ID))
		if f.cluster.IndexOf(node.ID) < 0 {
			w.refused("a copy by "+node.ID, err, fault.Denied)
		} else if err != nil || len(data) < int(f.Size)/2 {
			w.Errorf("%s, which the ledger names, gets %d bytes and %v", node.ID, len(data), err)
		}
	}
	_, err := copyAs(owner)
	w.refused("a copy by a member", err, fault.Denied)

	challenge := nodeapi.Challenge{ShardRef: nodeapi.ShardRef{DiskRef: disk, Segment: f.Parts[0].Segment, Code: f.Code, Size: int(f.Size)}}
	_, err = owner.Nodes.Bytes(w.Context(), holder, nodeapi.RouteChallenge, challenge)
	w.refused("a challenge by a user", err, fault.Denied)
	auditor := w.existing("auditor@org1")
	harness.Must(auditor.Nodes.Bytes(w.Context(), holder, nodeapi.RouteChallenge, challenge))(w)
	auditor.nodesRefuse("an auditor's read", f, accesstree.Claim{})
}
