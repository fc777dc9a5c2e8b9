package inspect

import (
	"cmp"
	"context"
	"iter"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/fault"
)

const (
	// blocksAhead is how many blocks are being fetched at a time.
	blocksAhead = 4
	// maxChainFaults bounds a report on a ledger that is wrong throughout.
	maxChainFaults = 100
)

// Views gives the member's keys, which decide the names that the audit log shows it.
type Views interface {
	FreshView(ctx context.Context) (*access.View, error)
}

// Auditor checks the ledger and the nodes, and takes neither at its word.
type Auditor struct {
	Network
	Views Views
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
func (a *Auditor) Chain(ctx context.Context, blocks uint64) (*ChainReport, error) {
	if _, err := access.ActiveMember(ctx, a.Ledger, a.Member); err != nil {
		return nil, err
	}
	height, err := a.Ledger.Height(ctx)
	if err != nil {
		return nil, err
	}
	if blocks > height {
		return nil, fault.New(fault.NotFound, "the ledger has only %d blocks, not %d", height, blocks)
	}
	r := new(ChainReport)
	for b := range a.readBlocks(ctx, 0, cmp.Or(blocks, height), false) {
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case fault.Is(b.err, fault.Unavailable, fault.Stale, fault.Denied):
			return nil, fault.New(fault.KindOf(b.err), "reading block %d, with %d faults found so far: %w", b.number, len(r.Faults)+r.Omitted, b.err)
		case b.err != nil:
			r.Skip()
			r.addFault(b.number, "it cannot be read: "+b.err.Error())
		default:
			for _, problem := range r.Add(b.Block) {
				r.addFault(b.number, problem.Error())
			}
		}
	}
	return r, nil
}

func (r *ChainReport) addFault(block uint64, problem string) {
	if len(r.Faults) == maxChainFaults {
		r.Omitted++
		return
	}
	r.Faults = append(r.Faults, ChainFault{Block: block, Problem: problem})
}

type fetchedBlock struct {
	*common.Block
	number uint64
	err    error
}

// readBlocks yields count blocks in order, from first upwards or downwards.
func (n Network) readBlocks(ctx context.Context, first, count uint64, down bool) iter.Seq[fetchedBlock] {
	return func(yield func(fetchedBlock) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		var ahead []<-chan fetchedBlock
		var asked uint64
		for range count {
			for ; asked < count && len(ahead) < blocksAhead; asked++ {
				number := first + asked
				if down {
					number = first - asked
				}
				ahead = append(ahead, n.fetchBlock(ctx, number))
			}
			if !yield(<-ahead[0]) {
				return
			}
			ahead = ahead[1:]
		}
	}
}

func (n Network) fetchBlock(ctx context.Context, number uint64) <-chan fetchedBlock {
	answer := make(chan fetchedBlock, 1)
	go func() {
		block, err := n.Ledger.Block(ctx, number)
		answer <- fetchedBlock{Block: block, number: number, err: err}
	}()
	return answer
}
