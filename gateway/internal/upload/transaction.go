package upload

import (
	"bytes"
	"slices"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
)

// write is one put's part of a shared transaction.
type write struct {
	record.Write
	claim    accesstree.Claim
	segments []signedSegment
}

// weight keeps a full batch within the chaincode's limits on segments and on bytes.
func (w *write) weight() int {
	size := len(w.Path) + len(w.claim.Proof)
	if w.Finish != nil {
		size += len(w.Finish.Attributes)
	}
	return max(1, len(w.segments)) + size/2048
}

// batchOf joins concurrent writes in one request, in which each bundle and each proof
// appears once.
func batchOf(writes []*write) record.PutBatch {
	var request record.PutBatch
	bundles := map[*record.Bundle]int{}
	for _, w := range writes {
		out := w.Write
		out.Claim = slices.IndexFunc(request.Claims, func(c accesstree.Claim) bool {
			return c.Role == w.claim.Role && bytes.Equal(c.Proof, w.claim.Proof)
		})
		if out.Claim < 0 {
			out.Claim = len(request.Claims)
			request.Claims = append(request.Claims, w.claim)
		}
		for _, s := range w.segments {
			if _, added := bundles[s.bundle]; !added {
				bundles[s.bundle] = len(request.Bundles)
				request.Bundles = append(request.Bundles, *s.bundle)
			}
			out.Segments = append(out.Segments, [2]int{bundles[s.bundle], s.index})
		}
		request.Writes = append(request.Writes, out)
	}
	return request
}
