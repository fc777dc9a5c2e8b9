package chaincode

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/consortium/hostile"
)

const day = 24 * time.Hour

// vault is a world with one space, its manager, and a writer from another organisation.
type vault struct {
	*world
	space           string
	manager, writer *caller
}

func newVault(t testing.TB, keeping record.KeepingChange) *vault {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	v := &vault{world: w, manager: w.member("manager", "a"), writer: w.member("writer", "b")}
	v.space = w.createSpace(v.manager, 1)
	w.change(v.manager, v.writer.name, leaf(v.space, accesstree.Write))
	v.set(keeping)
	return v
}

func period(d time.Duration) *record.Seconds { return new(record.Seconds(d / time.Second)) }

func (v *vault) set(keeping record.KeepingChange) {
	v.do(v.manager, record.SetSpace, record.SpaceChange{Access: v.at(v.manager, v.space), KeepingChange: keeping})
}

func (v *vault) on(c *caller, name string) record.Access {
	return record.Access{Path: strings.TrimSuffix(v.space+"/"+name, "/"), Claim: v.claim(c, v.space)}
}

// putting returns the request that stores one segment, whose wrapped key is the given text.
func (v *vault) putting(c *caller, name, key string) record.PutBatch {
	at := v.on(c, name)
	finish := &record.Finish{Size: record.MinSegmentSize, Key: record.WrappedKey{Epoch: 1, Key: []byte(key)}}
	write := record.Write{Path: at.Path, SegmentSize: record.MinSegmentSize, Segments: [][2]int{{0, 0}}, Finish: finish}
	return record.PutBatch{Bundles: []record.Bundle{v.bundle(c, *v.cluster(1))}, Claims: []accesstree.Claim{at.Claim}, Writes: []record.Write{write}}
}

func (v *vault) put(name, key string) { v.do(v.writer, record.Put, v.putting(v.writer, name, key)) }

func (v *vault) remove(name string) {
	v.do(v.writer, record.Remove, []record.Removal{{Access: v.on(v.writer, name)}})
}

// renaming returns the request that moves a file in one step, with junk for its keys.
func (v *vault) renaming(from string, to record.Access) record.Renaming {
	request := record.Renaming{From: v.on(v.writer, from), To: to}
	for _, version := range call(v.world, v.writer, record.Versions, record.AccessPage{Access: request.From}).Rows {
		request.First = cmp.Or(request.First, version.Number)
		request.Keys = append(request.Keys, record.RenamedKey{Version: version.ID, New: record.WrappedKey{Epoch: 1, Key: []byte("junk")}})
	}
	return request
}

// tend does what the nodes do, until nothing is waiting.
func (w *world) tend() {
	w.t.Helper()
	for range 1000 {
		chores := call(w, w.callers["a1"], record.GetAgenda, record.AgendaQuery{Now: w.now}).Chores
		if len(chores.Stamps)+len(chores.Due)+len(chores.Charges) == 0 && !chores.Census {
			return
		}
		w.do(w.callers["a1"], record.Tend, record.Upkeep{Chores: chores, At: w.now})
	}
	w.t.Fatal("the upkeep never ends")
}

func (w *world) pass(d time.Duration) {
	w.t.Helper()
	w.tend()
	w.now = w.now.Add(d)
	w.tend()
}

// version returns a version that opens and whose segment is recorded, or nil.
func (v *vault) version(name string, number int) *record.Version {
	f := call(v.world, v.manager, record.Open, []record.Opening{{Access: v.on(v.manager, name), Version: number}}).Files[0]
	if f.Error != "" || f.Folder || len(f.Roots[0]) == 0 {
		return nil
	}
	return &f.Version
}

func (v *vault) wantKept(why, name string, want bool) {
	v.t.Helper()
	if got := v.version(name, 1) != nil; got != want {
		v.t.Fatalf("%s: the first version of %s is there: %t", why, name, got)
	}
}

func (v *vault) use() record.Use {
	return call(v.world, v.manager, record.GetUse, record.UseQuery{Space: record.ID{1}})
}

func (w *world) endorse(c *caller, function fmt.Stringer, request any) outcome {
	w.txs++
	o := w.simulate(c, function.String(), hostile.Encode(request))
	w.txs++
	return o
}
