package gateway

import (
	"context"

	"github.com/decstore/decstore/gateway/internal/inspect"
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
	r, err := c.auditor.Chain(ctx, blocks)
	if err != nil {
		return ChainReport{}, err
	}
	return ChainReport{
		Blocks: r.Blocks, Valid: r.Valid, Invalid: r.Invalid, Signatures: r.Signatures,
		Head: r.Head.String(), Verdicts: r.Verdicts.String(), Omitted: r.Omitted,
		Faults: each(r.Faults, func(f inspect.ChainFault) ChainFault { return ChainFault(f) }),
	}, nil
}

const (
	// DefaultAuditSamples is 460 challenges, which find a node that lacks 1% of its blocks 99 times in 100.
	DefaultAuditSamples = inspect.DefaultSamples
	// MaxAuditSamples bounds the challenges to one node in one audit, at 100,000.
	MaxAuditSamples = inspect.MaxSamples
)

// StorageReport is the outcome of AuditStorage.
type StorageReport struct {
	Nodes []NodeAudit `json:"nodes"`
	// Faults is empty if all is well.
	Faults []Fault `json:"faults"`
	// Had any node lacked more than the share Bound of its blocks, the audit would have
	// found a fault with at least the chance Confidence. Both are fractions of 1. If
	// every block was checked they are 0 and 1; after a fault they are 1 and 0.
	Confidence float64 `json:"confidence"`
	Bound      float64 `json:"bound"`
	// Summary says the same in a sentence.
	Summary string `json:"summary"`
}

// NodeAudit is how one node met its challenges.
type NodeAudit struct {
	Node string `json:"node"`
	Org  string `json:"org"`
	// Blocks is how many it should hold, parity included.
	Blocks int64 `json:"blocks"`
	// Each challenge was Proved, Failed or left Unanswered, or else is Void because the
	// ledger had meanwhile released the node from holding that block.
	Proved     int `json:"proved"`
	Failed     int `json:"failed"`
	Unanswered int `json:"unanswered"`
	Void       int `json:"void"`
}

// AuditStorage challenges every node for up to samples of its blocks, chosen at
// random, and checks their Merkle proofs against the ledger; 0 is DefaultAuditSamples.
// It needs no grant and sees only ciphertext, but the member must be an auditor.
// A node that does not answer is a fault in the report, not an error.
func (c *Client) AuditStorage(ctx context.Context, samples int) (StorageReport, error) {
	r, err := c.auditor.Storage(ctx, samples)
	if err != nil {
		return StorageReport{}, err
	}
	return StorageReport{
		Nodes:  each(r.Nodes, func(n inspect.NodeAudit) NodeAudit { return NodeAudit(n) }),
		Faults: each(r.Faults, faultOf), Confidence: r.Confidence, Bound: r.Bound, Summary: r.Summary,
	}, nil
}
