package inspect

import (
	"context"
	"strings"
	"testing"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"

	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/record"
)

// stalledFirst gives the height of a peer that has stalled, until the floor is raised.
// It knows no transaction by its id.
type stalledFirst struct {
	*logWorld
	height uint64
}

func newStalledFirst() (*stalledFirst, *Auditor) {
	peers := &stalledFirst{logWorld: newLogWorld(1), height: 10}
	ledgertest.Handle(&peers.state, record.GetStanding, func(record.StandingQuery) (record.Standing, error) {
		return record.Standing{}, nil
	})
	auditor := peers.auditor("")
	auditor.Ledger = peers
	return peers, auditor
}

func (s *stalledFirst) RaiseFloor(context.Context)             { s.height = uint64(len(s.blocks)) }
func (s *stalledFirst) Height(context.Context) (uint64, error) { return s.height, nil }

func (s *stalledFirst) BlockOf(context.Context, string) (*common.Block, error) {
	return nil, fault.New(fault.NotFound, "no such transaction")
}

func TestTheLogGoesPastAStalledPeer(t *testing.T) {
	peers, auditor := newStalledFirst()
	auditor.Index.Dir = t.TempDir()
	page, err := auditor.Log(t.Context(), Filter{NewestFirst: true, Limit: 1})
	newest := peers.entries[len(peers.entries)-1]
	if err != nil || len(page.Entries) != 1 || page.Entries[0].Block != newest.Block {
		t.Errorf("got %+v, %v; want an entry of block %d", page.Entries, err, newest.Block)
	}
}

func TestTheChainGoesPastAStalledPeerOnlyForBlocksThatItLacks(t *testing.T) {
	for _, c := range []struct{ count, checked, height uint64 }{{0, 40, 40}, {11, 11, 40}, {10, 10, 10}} {
		peers, auditor := newStalledFirst()
		report, err := auditor.Chain(t.Context(), c.count)
		if err != nil {
			t.Fatal(err)
		}
		if report.Blocks != c.checked || peers.height != c.height {
			t.Errorf("%+v: checked %d blocks on a peer with %d", c, report.Blocks, peers.height)
		}
	}
}

func TestAMissingTransactionIsAForgeryOnlyWithinTheLedger(t *testing.T) {
	verify := func(block uint64) ([]string, error) {
		_, auditor := newStalledFirst()
		hash := strings.Repeat("0", 64)
		receipts := Receipts{Network: auditor.Network}
		return receipts.Verify(t.Context(), strings.NewReader(""), audit.Receipt{Block: block, Tx: hash, Key: hash, Sealed: hash})
	}
	if differences, err := verify(39); len(differences) != 1 || err != nil {
		t.Errorf("in the last block: %q, %v", differences, err)
	}
	if differences, err := verify(40); len(differences) != 0 || !fault.Is(err, fault.Unavailable) {
		t.Errorf("beyond the last block: %q, %v", differences, err)
	}
}
