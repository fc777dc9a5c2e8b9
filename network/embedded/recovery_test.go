package embedded

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"
	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/fault"
)

func TestATornBlockIsDropped(t *testing.T) {
	r := newRig(t)
	kept := r.append("k", "a")
	sound := r.read("blocks")
	r.append("k", "b")
	last, index := r.read("blocks")[len(sound):], r.read("index.db")
	holed := slices.Clone(last)
	clear(holed[512:1024])

	for name, tail := range map[string][]byte{
		"nothing": nil, "half a frame": last[:5], "only the frame": last[:frameSize], "one byte short": last[:len(last)-1],
		"zeros": make([]byte, len(last)), "a sector missing": holed, "no frame": slices.Concat(make([]byte, frameSize), last[frameSize:]),
	} {
		t.Log(name)
		r.restore(slices.Concat(sound, tail), index)
		r.start()
		r.redial()
		if !bytes.Equal(r.read("blocks"), sound) {
			t.Fatal("the tail was not cut off")
		}
		r.want("k", "a")
		if e := <-r.client.Events(t.Context(), 0); e.TxID != kept.TxID {
			t.Fatalf("the first event is %v", e)
		}
		if commit := r.append("k", "c"); commit.Block != kept.Block+1 {
			t.Fatalf("the next block is %d", commit.Block)
		}
	}
}

func TestDamageIsNotTakenForATornBlock(t *testing.T) {
	r := newRig(t)
	start := len(r.read("blocks"))
	r.append("k", "a")
	r.append("k", "b")
	sound := r.read("blocks")
	for _, offset := range []int{0, 3, 5, 200} { // in the length, the checksum, the block
		blocks := slices.Clone(sound)
		blocks[start+offset] ^= 1
		r.restore(blocks, nil)
		_, err := Open(r.cfg)
		wantFault(t, err, fault.Damaged, "block 1 in")
		if !bytes.Equal(r.read("blocks"), blocks) {
			t.Fatal("the damaged file was changed")
		}
	}
}

func TestDamageBehindTheIndexIsReported(t *testing.T) {
	r := newRig(t)
	r.append("k", "precious")
	r.append("other", "v")
	must(t, r.ledger.Close())
	blocks, index := r.read("blocks"), r.read("index.db")

	r.restore(blocks[:len(blocks)-1], index)
	_, err := Open(r.cfg)
	wantFault(t, err, fault.Damaged, "shorter than the 3 blocks")

	r.restore(bytes.Replace(blocks, []byte("blocks 1"), []byte("blocks 2"), 1), index)
	_, err = Open(r.cfg)
	wantFault(t, err, fault.Damaged, "not a block file")

	r.restore(bytes.ReplaceAll(blocks, []byte("precious"), []byte("spurious")), index)
	r.start()
	r.redial()
	_, err = r.client.Query(t.Context(), "get", []byte("k"))
	wantFault(t, err, fault.Damaged, "block 1")
	r.want("other", "v")
}

func TestAFlushThatDidNotFinishIsHarmless(t *testing.T) {
	r := newRig(t)
	r.append("k", "a")
	checkpoint, err := json.Marshal(r.ledger.store.head.Load().tip)
	must(t, err)
	second := r.append("k", "b")
	r.append("k", "c")
	must(t, r.ledger.Close())

	// Every change has reached the index, but the checkpoint has not.
	db, err := bolt.Open(r.cfg.Dir+"/index.db", 0o600, nil)
	must(t, err)
	must(t, db.Update(func(tx *bolt.Tx) error { return tx.Bucket(bucket).Put([]byte(checkpointKey), checkpoint) }))
	must(t, db.Close())
	r.start()
	r.want("k", "abc")
	block, err := r.client.BlockOf(t.Context(), second.TxID)
	must(t, err)
	if block.GetHeader().GetNumber() != second.Block {
		t.Errorf("the transaction moved to block %d", block.GetHeader().GetNumber())
	}
}

func TestRestartsLoseAndDoubleNothing(t *testing.T) {
	r := newRig(t)
	const writers, each = 8, 10
	events, c := r.client.Events(t.Context(), 0), r.client
	var group errgroup.Group
	for w := range writers {
		group.Go(func() error {
			for range each {
				if _, err := c.Submit(t.Context(), "append", []byte{'a' + byte(w)}, []byte("x")); err != nil {
					return err
				}
			}
			return nil
		})
	}
	seen := map[string]bool{}
	for i := range writers * each {
		if seen[(<-events).TxID] = true; i == 5 || i == 40 {
			must(t, r.ledger.Close())
			r.start()
		}
	}
	must(t, group.Wait())
	if len(seen) != writers*each {
		t.Errorf("%d different events", len(seen))
	}
	for w := range writers {
		r.want(string(rune('a'+w)), strings.Repeat("x", each))
	}
}
