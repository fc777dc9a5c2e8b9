package history

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/volume"
)

// chain is a ledger with one block for each letter, which names its one transaction. A dot
// is a block from before a snapshot, and an empty chain does not answer.
type chain struct{ letters atomic.Value }

func (c *chain) Block(_ context.Context, n uint64) (*common.Block, error) {
	letters := c.letters.Load().(string)
	switch {
	case letters == "":
		return nil, fault.New(fault.Unavailable, "down")
	case n >= uint64(len(letters)):
		return nil, fault.New(fault.NotFound, "no block %d", n)
	case letters[n] == '.':
		return nil, fault.New(fault.Unavailable, "%w", &ledger.SnapshotError{})
	}
	tx := fmt.Append(nil, "tx-", letters[n:n+1])
	return &common.Block{Header: &common.BlockHeader{DataHash: tx}, Data: &common.BlockData{Data: [][]byte{tx}}}, nil
}

func (c *chain) height() uint64 { return uint64(len(c.letters.Load().(string))) }

// node is a History that can be restarted.
type node struct {
	*History
	t     *testing.T
	chain chain
	data  *volume.Volume
	stop  func()
}

func newNode(t *testing.T, letters string) *node {
	dir := t.TempDir()
	data, err := volume.Open(dir, filepath.Join(dir, "mount.json"), false)
	if err == nil {
		err = errors.Join(data.Claim(record.ID{1}, "node1"), data.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	n := &node{t: t, data: data, stop: func() {}}
	t.Cleanup(func() { n.stop() })
	n.restart(letters)
	return n
}

func (n *node) restart(letters string) {
	n.stop()
	n.chain.letters.Store(letters)
	n.History = Open(n.data, func() error { return nil }, &n.chain, slog.New(slog.DiscardHandler))
	if n.Confirm(n.t.Context()) == nil {
		n.Reached(n.t.Context(), uint64(len(letters)))
	}
	ctx, cancel := context.WithCancel(n.t.Context())
	n.stop = func() {
		cancel()
		synctest.Wait()
	}
	go n.Run(ctx, n.chain.height)
}

// grow makes the ledger the given one, and sends the event of its last block.
func (n *node) grow(letters string) {
	n.chain.letters.Store(letters)
	last := len(letters) - 1
	n.Saw(ledger.Event{Block: uint64(last), TxID: "tx-" + letters[last:]})
}

func (n *node) want(cause nodeapi.Cause, why string) {
	n.t.Helper()
	var got nodeapi.Cause
	if trouble := n.Trouble(); trouble != nil {
		got = trouble.Cause
	}
	if mayDelete := n.Confirm(n.t.Context()) == nil; got != cause || mayDelete != (cause == "") {
		n.t.Fatalf("%s: the trouble is %q, not %q, and it may delete: %t", why, got, cause, mayDelete)
	}
}

func TestAStartOnAnotherLedger(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, "ab")
		n.grow("abc") // and it stops before it has asked the ledger again
		for letters, cause := range map[string]nodeapi.Cause{
			"":     nodeapi.CauseUnreachable,
			"ab":   nodeapi.CauseBehind,
			"abxy": nodeapi.CauseOtherHistory,
			"axyz": nodeapi.CauseOtherHistory,
		} {
			n.restart(letters)
			n.want(cause, letters)
			n.grow(letters + "z")
			time.Sleep(time.Minute)
		}
		n.restart("abc")
		n.want("", "the right ledger is back")
		n.restart("...d")
		n.want("", "a peer that joined from a snapshot")
	})
}

func TestAPeerThatCatchesUpNeedsNoOperator(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, "abc")
		n.restart("a")
		n.want(nodeapi.CauseBehind, "behind")
		n.grow("abc")
		time.Sleep(2 * checkEvery)
		n.want("", "caught up")
	})
}

func TestALedgerThatIsSwappedUnderARunningNode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, "abc")
		time.Sleep(2*checkEvery + time.Second)
		n.grow("axyz")
		if n.Confirm(t.Context()) == nil {
			t.Fatal("a delete may follow at once")
		}
		n.want(nodeapi.CauseOtherHistory, "swapped")
		n.restart("abc")
		n.want("", "swapped back")
	})
}

func TestALedgerThatGoesBackUnderAnIdleNode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, "abc")
		time.Sleep(time.Minute)
		n.chain.letters.Store("ab")
		time.Sleep(2 * checkEvery)
		n.want(nodeapi.CauseBehind, "no event came")
	})
}

func TestBlocksAreRememberedWithoutEvents(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, "ab")
		n.chain.letters.Store("...def")
		time.Sleep(time.Minute)
		n.restart("...de")
		n.want(nodeapi.CauseBehind, "an older copy of a peer that joined from a snapshot")
	})
}

func TestASnapshotOfAnotherHistoryLiftsNoHalt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, "abc")
		n.restart("axyz")
		n.restart("...z")
		n.want(nodeapi.CauseOtherHistory, "the snapshot hides the fork")
		n.restart("abc")
		n.want("", "the right ledger is back")
		n.restart("...d")
		n.want("", "a snapshot of the right ledger")
	})
}

func TestAHistoryThatIsGoneIsNotBegunAnew(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, "abc")
		n.stop()
		if err := os.Remove(n.data.HistoryFile()); err != nil {
			t.Fatal(err)
		}
		n.restart("ab")
		n.want(nodeapi.CauseUnreadable, "the file is gone")
	})
}

func TestOnlyTheOperatorGetsPastADamagedFileOrAnotherHistory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t, "abc")
		n.stop()
		if err := os.WriteFile(n.data.HistoryFile(), []byte("{"), 0o600); err != nil {
			t.Fatal(err)
		}
		for range 2 {
			n.restart("abc")
			n.want(nodeapi.CauseUnreadable, "damaged")
		}
		n.Accept()
		n.grow("axy")
		n.restart("axy")
		n.want("", "accepted")
		n.restart("abc")
		n.want(nodeapi.CauseOtherHistory, "the accepted history is now the one")
	})
}
