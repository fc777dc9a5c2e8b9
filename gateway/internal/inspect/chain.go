package inspect

import (
	"cmp"
	"context"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/blocks"
	"github.com/decstore/decstore/gateway/internal/logindex"
	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/fault"
)

// maxChainFaults bounds a report on a ledger that is wrong throughout.
const maxChainFaults = 100

// Views gives the member's keys, which decide the names that the audit log shows it.
type Views interface {
	FreshView(ctx context.Context) (*access.View, error)
}

// Auditor checks the ledger and the nodes, and takes neither at its word.
type Auditor struct {
	Network
	Views Views
	// Index gives the lines of the audit log. Only Log uses it: Chain must see the blocks themselves.
	Index logindex.Index
}

// ChainReport is the outcome of Auditor.Chain.
type ChainReport struct {
	audit.Chain
	Faults  []ChainFault
	Omitted int
}

// ChainFault is one thing that is wrong with a block.
type ChainFault struct {
	Block   uint64
	Problem string
}

// Chain checks the first so many blocks, or all for 0. What is wrong goes in the report;
// an error means that the check was cut short.
func (a *Auditor) Chain(ctx context.Context, count uint64) (*ChainReport, error) {
	height, err := a.heightFor(ctx, count)
	if err != nil {
		return nil, err
	}
	if _, err := access.ActiveMember(ctx, a.Ledger, a.Member); err != nil {
		return nil, err
	}
	if count > height {
		return nil, fault.New(fault.NotFound, "the ledger has only %d blocks, not %d", height, count)
	}
	r := new(ChainReport)
	for b := range blocks.Read(ctx, a.Ledger, 0, cmp.Or(count, height), false) {
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case fault.Is(b.Err, fault.Unavailable, fault.Stale, fault.Denied):
			return nil, fault.New(fault.KindOf(b.Err), "reading block %d, with %d faults found so far: %w", b.Number, len(r.Faults)+r.Omitted, b.Err)
		case b.Err != nil:
			r.Skip()
			r.addFault(b.Number, "it cannot be read: "+b.Err.Error())
		default:
			for _, problem := range r.Add(b.Block) {
				r.addFault(b.Number, problem.Error())
			}
		}
	}
	return r, nil
}

// heightFor turns to the other peers only if the blocks wanted may be newer than the first
// peer's, so that the blocks which a stalled peer does have can still be checked.
func (a *Auditor) heightFor(ctx context.Context, count uint64) (uint64, error) {
	if count > 0 {
		height, err := a.Ledger.Height(ctx)
		if err != nil || count <= height {
			return height, err
		}
	}
	a.Ledger.RaiseFloor(ctx)
	return a.Ledger.Height(ctx)
}

func (r *ChainReport) addFault(block uint64, problem string) {
	if len(r.Faults) == maxChainFaults {
		r.Omitted++
		return
	}
	r.Faults = append(r.Faults, ChainFault{Block: block, Problem: problem})
}
