// Package activity tells a member what concerns it: as it happens, with a Watcher, and
// since it last looked, with an Inbox. Both read the ledger's blocks, and show only what the
// member's own grants decrypt.
package activity

import (
	"context"
	"slices"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"

	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/record"
)

// Blocks is the ledger as a chain. After Height, its queries see at least that many blocks.
type Blocks interface {
	Height(ctx context.Context) (uint64, error)
	Block(ctx context.Context, number uint64) (*common.Block, error)
}

// Chain gives what the transactions in a ledger's blocks did.
type Chain interface {
	Height(ctx context.Context) (uint64, error)
	read(ctx context.Context, number uint64) (block, error)
}

// block is the part of a block that can concern a member.
type block struct {
	number         uint64
	hash, previous record.Hash
	acts           []act
}

type act struct {
	record.Act
	by, org string
	time    time.Time
	// line counts every act of the block, also those that are left out.
	line int
}

// fileActions change what a listing shows.
var fileActions = []record.Action{
	record.ActPut, record.ActRemove, record.ActMove, record.ActFolder, record.ActRestore, record.ActPurge, record.ActHoldSet, record.ActHoldClear,
}

// accessActions can change what someone may list.
var accessActions = []record.Action{
	record.ActGrant, record.ActRevoke, record.ActLift, record.ActRoleAdd, record.ActRoleRemove, record.ActRoleDelete,
	record.ActMemberRevoke, record.ActMemberRebind, record.ActOrgExpel, record.ActOrgReadmit, record.ActSpaceRemove,
}

// ChainOf reads one chaincode's transactions.
func ChainOf(blocks Blocks, chaincode string) Chain { return ledgerChain{blocks, chaincode} }

type ledgerChain struct {
	Blocks
	chaincode string
}

func (c ledgerChain) read(ctx context.Context, number uint64) (block, error) {
	raw, err := c.Block(ctx, number)
	if err != nil {
		return block{}, err
	}
	deeds, err := audit.Deeds(raw, c.chaincode)
	if err != nil {
		return block{}, err
	}
	b := block{number: number, hash: audit.HeaderHash(raw)}
	copy(b.previous[:], raw.GetHeader().GetPreviousHash())
	now := time.Now()
	line := 0
	for _, deed := range deeds {
		// A submitter can state any time. One in the future is certainly false.
		if deed.Time.After(now) {
			deed.Time = now.Truncate(time.Millisecond)
		}
		for _, done := range deed.Acts {
			if slices.Contains(fileActions, done.Action) || slices.Contains(accessActions, done.Action) {
				b.acts = append(b.acts, act{Act: done, by: deed.Actor, org: deed.Org, time: deed.Time.UTC(), line: line})
			}
			line++
		}
	}
	return b, nil
}

// size estimates the memory that a block takes.
func (b block) size() int {
	const overhead = 400
	size := overhead
	for _, a := range b.acts {
		size += overhead + len(a.Path) + len(a.To) + len(a.Detail)
	}
	return size
}
