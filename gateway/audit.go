package gateway

import (
	"context"
	"iter"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"

	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	// blocksAhead is how many blocks are being fetched at a time.
	blocksAhead = 4
	// maxChainFaults bounds a report on a ledger that is wrong throughout.
	maxChainFaults = 100
)

// ChainReport is the outcome of AuditChain.
type ChainReport struct {
	Blocks uint64 `json:"blocks"`
	// Valid and Invalid count transactions. Invalid ones, such as the losers of
	// conflicts, changed nothing and are no fault.
	Valid      uint64 `json:"valid"`
	Invalid    uint64 `json:"invalid"`
	Signatures uint64 `json:"signatures"`
	// Head is the hash of the last block, and Verdicts a hash of which transactions
	// count as valid. For the same Blocks, every organisation must get the same two.
	Head     string `json:"head"`
	Verdicts string `json:"verdicts"`
	// Faults is empty if all is well. It holds the first hundred; Omitted counts the rest.
	Faults  []ChainFault `json:"faults"`
	Omitted int          `json:"omitted,omitempty"`
}

// ChainFault is one thing that is wrong with a block.
type ChainFault struct {
	Block   uint64 `json:"block"`
	Problem string `json:"problem"`
}

// AuditChain checks the whole ledger as the member's own organisation holds it: the
// blocks' numbers, hashes and signatures, and the id and signatures of every valid
// transaction. What is wrong goes in the report; an error means that the check was cut short.
func (c *Client) AuditChain(ctx context.Context) (ChainReport, error) {
	return c.AuditChainTo(ctx, 0)
}

// AuditChainTo is AuditChain for the first so many blocks, or all for 0. It gives
// hashes to compare with an earlier report or with another organisation's.
func (c *Client) AuditChainTo(ctx context.Context, blocks uint64) (ChainReport, error) {
	if _, err := c.ownRecord(ctx); err != nil {
		return ChainReport{}, err
	}
	height, err := c.ledger.Height(ctx)
	switch {
	case err != nil:
		return ChainReport{}, err
	case blocks > height:
		return ChainReport{}, fault.New(fault.NotFound, "the ledger has only %d blocks, not %d", height, blocks)
	case blocks == 0:
		blocks = height
	}
	var chain audit.Chain
	r := ChainReport{Faults: []ChainFault{}}
	for b := range c.readBlocks(ctx, 0, blocks, false) {
		switch {
		case ctx.Err() != nil:
			return ChainReport{}, ctx.Err()
		case fault.Is(b.err, fault.Unavailable, fault.Stale, fault.Denied):
			return ChainReport{}, fault.New(fault.KindOf(b.err), "reading block %d, with %d faults found so far: %w", b.number, len(r.Faults)+r.Omitted, b.err)
		case b.err != nil:
			chain.Skip()
			r.add(b.number, "it cannot be read: "+b.err.Error())
		default:
			for _, problem := range chain.Add(b.Block) {
				r.add(b.number, problem.Error())
			}
		}
	}
	r.Blocks, r.Valid, r.Invalid, r.Signatures = chain.Blocks, chain.Valid, chain.Invalid, chain.Signatures
	r.Head, r.Verdicts = chain.Head.String(), chain.Verdicts.String()
	return r, nil
}

func (r *ChainReport) add(block uint64, problem string) {
	if len(r.Faults) == maxChainFaults {
		r.Omitted++
		return
	}
	r.Faults = append(r.Faults, ChainFault{block, problem})
}

// ownRecord returns the member as the ledger has it now, unless it is revoked.
func (c *Client) ownRecord(ctx context.Context) (record.Member, error) {
	s, err := c.standing(ctx, c.self.Name)
	if err == nil && s.Member.Revoked {
		err = fault.New(fault.Denied, "%s has been revoked", c.self.Name)
	}
	return s.Member, err
}

type fetchedBlock struct {
	*common.Block
	number uint64
	err    error
}

// readBlocks yields count blocks in order, from first upwards or downwards.
func (c *Client) readBlocks(ctx context.Context, first, count uint64, down bool) iter.Seq[fetchedBlock] {
	return func(yield func(fetchedBlock) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		var ahead []chan fetchedBlock
		for asked := uint64(0); asked < count || len(ahead) > 0; ahead = ahead[1:] {
			for ; asked < count && len(ahead) < blocksAhead; asked++ {
				number, answer := first+asked, make(chan fetchedBlock, 1)
				if down {
					number = first - asked
				}
				ahead = append(ahead, answer)
				go func() {
					block, err := c.ledger.Block(ctx, number)
					answer <- fetchedBlock{block, number, err}
				}()
			}
			if !yield(<-ahead[0]) {
				return
			}
		}
	}
}
