package gateway

import (
	"bytes"
	"slices"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// write is one put's part of a shared transaction.
type write struct {
	record.Write
	claim    accesstree.Claim
	receipts []receipt
}

// weight keeps a full batch within the chaincode's limits on segments and on bytes.
func (w *write) weight() int {
	return max(1, len(w.receipts)) + (len(w.Path)+len(w.claim.Proof))/2048
}

// commit records concurrent writes in one transaction, in which each bundle and
// each proof appears once.
func (c *Client) commit(writes []*write) ([]record.Written, error) {
	var request record.PutBatch
	bundles := map[*record.Bundle]int{}
	for _, w := range writes {
		out := w.Write
		out.Claim = slices.IndexFunc(request.Claims, func(c accesstree.Claim) bool {
			return c.Role == w.claim.Role && bytes.Equal(c.Proof, w.claim.Proof)
		})
		if out.Claim < 0 {
			out.Claim, request.Claims = len(request.Claims), append(request.Claims, w.claim)
		}
		for _, r := range w.receipts {
			if _, ok := bundles[r.bundle]; !ok {
				bundles[r.bundle], request.Bundles = len(request.Bundles), append(request.Bundles, *r.bundle)
			}
			out.Segments = append(out.Segments, [2]int{bundles[r.bundle], r.index})
		}
		request.Writes = append(request.Writes, out)
	}
	return ledger.Do(c.ctx, c.ledger.Submit, record.Put, request)
}
