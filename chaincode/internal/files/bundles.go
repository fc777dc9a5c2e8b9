package files

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/x509"

	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// bundle is a record.Bundle whose signatures have been checked.
type bundle struct {
	record.Bundle
	code     string
	crowding bool
	parts    []record.Part
	err      error
	blame    string
}

// checkBundle verifies that every holder of the cluster, at its present
// generation, has signed for its shard of each of the caller's segments.
func checkBundle(t *state.Tx, in record.Bundle) bundle {
	b := bundle{Bundle: in, parts: make([]record.Part, len(in.Segments))}
	c := clusters.Get(t, in.Cluster)
	if c == nil || c.Generation != in.Generation || c.Fenced() {
		b.err = fault.New(fault.Stale, "cluster %d has left generation %d", in.Cluster, in.Generation)
		return b
	}
	b.code = c.Code
	b.crowding = c.Crowding
	held := make([]record.Held, len(in.Segments))
	for i, s := range in.Segments {
		b.parts[i] = record.Part{Cluster: c.ID, Segment: record.SegmentID(members.CallerName(t), s.Nonce)}
		if len(s.Roots) != len(c.Disks) {
			b.err = fault.New(fault.Invalid, "a segment of cluster %d needs %d roots", c.ID, len(c.Disks))
			return b
		}
	}
	for index, disk := range c.Disks {
		for i, s := range in.Segments {
			held[i] = record.Held{Segment: b.parts[i].Segment, Size: s.Size, Root: s.Roots[index]}
		}
		digest := record.Acknowledgement(c.ID, c.Generation, index, held)
		if index >= len(in.Signatures) || !signedBy(t, disk.Node, digest, in.Signatures[index]) {
			b.err = fault.New(fault.Denied, "%s has not signed for these shards of %s", disk.Node, members.CallerName(t))
			b.blame = disk.Node
			return b
		}
	}
	return b
}

// checkBundles refuses a write with a segment in a bad bundle, and tells the writer
// which segments to send again.
func checkBundles(w record.Write, bundles []bundle, space *record.Space, result *record.Written) (err error) {
	for i, ref := range w.Segments {
		b := bundles[ref[0]]
		if fault.Is(b.err, fault.Invalid) {
			*result = record.Written{}
			return b.err
		}
		if b.err == nil && b.crowding && !space.AllowCrowding {
			b.err = fault.New(fault.Stale, "cluster %d is crowded, which the space does not allow", b.Cluster)
		}
		if b.err != nil {
			result.Resend = append(result.Resend, i)
			result.Blame = cmp.Or(result.Blame, b.blame)
			err = b.err
		}
	}
	return err
}

func signedBy(t *state.Tx, node string, digest record.Hash, signature []byte) bool {
	parsed, _ := x509.ParsePKIXPublicKey(nodes.Identity(t, node).Cert.Key)
	key, ok := parsed.(*ecdsa.PublicKey)
	return ok && ecdsa.VerifyASN1(key, digest[:], signature)
}
