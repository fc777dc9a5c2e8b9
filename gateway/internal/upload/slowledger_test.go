package upload_test

import (
	"bytes"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway/internal/fakenet"
	"github.com/decstore/decstore/gateway/internal/upload"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/record"
)

// These tests run on a bubble's clock, which moves only by the delays that they set.

const (
	blockTime = 2 * time.Second
	// fewSegments is memory for four segments with their parity.
	fewSegments = 4 * (fakenet.SegmentSize*3/2 + 1024)
	manyCount   = 20
	many        = manyCount * fakenet.SegmentSize
)

// slowLedger makes each put's transaction take a block's time, and calls before at the end of it.
func slowLedger(n *fakenet.Network, before func(transaction int, request record.PutBatch)) {
	var count atomic.Int64
	ledgertest.Handle(n.Fake, record.Put, func(request record.PutBatch) ([]record.Written, error) {
		time.Sleep(blockTime)
		before(int(count.Add(1)), request)
		return n.Put(request)
	})
}

// putMany stores content that cannot be read twice, and of unknown length.
func putMany(t *testing.T, u *upload.Uploader) error {
	_, err := u.Put(t.Context(), path, io.MultiReader(bytes.NewReader(fakenet.Content(many))), upload.Options{})
	return err
}

func mustPutMany(t *testing.T, n *fakenet.Network, u *upload.Uploader) {
	t.Helper()
	if err := putMany(t, u); err != nil {
		t.Fatal(err)
	}
	verify(t, n, path, many)
	if !u.Memory.Unused(fewSegments) {
		t.Error("memory or the spool is still in use")
	}
}

func TestSendingDoesNotWaitForRecording(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		u := n.Uploader(t, upload.MemoryOf(fewSegments))
		slowLedger(n, func(transaction int, _ record.PutBatch) {
			if transaction > 1 {
				return
			}
			spooled, err := io.ReadAll(u.Memory.Spool())
			if err != nil || len(spooled) < many {
				t.Errorf("the spool has %d bytes: %v", len(spooled), err)
			}
			content := fakenet.Content(many)
			for at := 0; at < many; at += fakenet.SegmentSize {
				if bytes.Contains(spooled, content[at:at+16]) {
					t.Errorf("the spool has the plaintext at %d", at)
				}
			}
		})
		mustPutMany(t, n, u)
		if transactions := n.Calls(record.Put); transactions != 2 {
			t.Errorf("%d segments took %d transactions", manyCount, transactions)
		}
	})
}

func TestSpooledSegmentsAreSentAgainOnceAfterAFence(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		slowLedger(n, func(transaction int, _ record.PutBatch) {
			if transaction == 1 {
				n.Fence()
			}
		})
		mustPutMany(t, n, n.Uploader(t, upload.MemoryOf(fewSegments)))
		if losses := n.Losses.Load(); losses > int64(len(n.Clusters())) {
			t.Errorf("one fence on %d clusters refused %d transactions", len(n.Clusters()), losses)
		}
		if stored := n.Traffic("node1").StoredBytes; stored > many+many/100 { // twice its half
			t.Errorf("a node took %d bytes", stored)
		}
	})
}

func TestAPutEndsThoughEveryLargeTransactionMeetsAFence(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		slowLedger(n, func(_ int, request record.PutBatch) {
			if len(request.Writes[0].Segments) > 4 {
				n.Fence()
			}
		})
		mustPutMany(t, n, n.Uploader(t, upload.MemoryOf(fewSegments)))
	})
}

func TestWithoutASpoolAPutIsOnlySlower(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for name, spoil := range map[string]func(*upload.Memory){
		"full":             func(m *upload.Memory) { m.LimitSpool(fewSegments, 0) },
		"on a full disk":   func(m *upload.Memory) { m.LimitSpool(math.MaxInt64, math.MaxInt64) },
		"cannot be opened": func(m *upload.Memory) { m.SpoolIn(file) },
	} {
		scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
			memory := upload.MemoryOf(fewSegments)
			spoil(memory)
			u := n.Uploader(t, memory)
			slowLedger(n, func(transaction int, _ record.PutBatch) {
				if transaction == 1 {
					n.Fence()
				}
			})
			mustPutMany(t, n, u)
			if n.Calls(record.Put) < 4 {
				t.Errorf("%s: %d transactions cannot have kept within the memory", name, n.Calls(record.Put))
			}
		})
	}
}

func TestASpoolThatChangesStoresNothing(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		u := n.Uploader(t, upload.MemoryOf(fewSegments))
		slowLedger(n, func(int, record.PutBatch) {
			n.Fence()
			if _, err := u.Memory.Spool().WriteAt([]byte("other bytes"), 0); err != nil {
				t.Error(err)
			}
		})
		err := putMany(t, u)
		if err == nil || !strings.Contains(err.Error(), "the spool in") || !u.Memory.Unused(fewSegments) {
			t.Errorf("got %v; the memory is free: %t", err, u.Memory.Unused(fewSegments))
		}
	})
}

func TestTheNextClusterIsOpenedBeforeItIsNeeded(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		var storesAtLastOpening int
		ledgertest.Handle(n.Fake, record.OpenCluster, func(request record.Placing) (record.ClusterRow, error) {
			storesAtLastOpening = n.Traffic("node1").Stores
			return n.OpenCluster(request)
		})
		const inCluster = 7
		content := bytes.NewReader(fakenet.Content(3 * inCluster * fakenet.SegmentSize))
		u := n.Uploader(t, upload.NewMemory())
		if _, err := u.Put(t.Context(), path, unhurried{content}, upload.Options{Size: 3 * inCluster * fakenet.SegmentSize}); err != nil {
			t.Fatal(err)
		}
		if len(n.Clusters()) != 3 || storesAtLastOpening >= 2*inCluster {
			t.Errorf("cluster %d was opened after %d segments", len(n.Clusters()), storesAtLastOpening)
		}
	})
}

// unhurried is content that arrives more slowly than it can be stored.
type unhurried struct{ io.Reader }

func (u unhurried) Read(p []byte) (int, error) {
	time.Sleep(time.Millisecond)
	return u.Reader.Read(p)
}
