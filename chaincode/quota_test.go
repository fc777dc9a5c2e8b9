package chaincode

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/consortium/hostile"
)

const fileSize = record.MinSegmentSize

func TestPutsUnderAQuotaDoNotConflict(t *testing.T) {
	v := newVault(t, record.KeepingChange{Quota: new(int64(50 * fileSize))})
	v.tend()
	var puts []outcome
	for i := range 50 {
		put := v.endorse(v.writer, record.Put, v.putting(v.writer, fmt.Sprint("f", i, "x"), "key"))
		must(t, put.Err)
		for _, other := range puts {
			for key := range put.Writes {
				if _, shared := other.Writes[key]; shared || other.InvalidatedBy(put.Writes) != "" {
					t.Fatalf("two puts meet at %s", key)
				}
			}
		}
		puts = append(puts, put)
	}
	late := v.endorse(v.writer, record.Put, v.putting(v.writer, "late", "key"))
	for _, put := range puts {
		v.Apply(put.Writes)
	}
	fold := v.do(v.writer, record.Tend, record.Upkeep{Chores: call(v.world, v.writer, record.GetAgenda, record.AgendaQuery{}).Chores})
	if late.InvalidatedBy(fold.Writes) == "" {
		t.Error("a put that is held back gets past the quota")
	}
	if err := v.refusal(fault.Full, v.writer, record.Put, v.putting(v.writer, "more", "key")); !strings.Contains(err.Error(), `quota of 3.12 MiB`) {
		t.Error(err)
	}
	v.remove("f0x")
	v.put("more", "key")
}

func TestAnOrganisationsQuotaIsSetByVote(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	v.put("f", "key")
	vote := func(org string, quota int64) bool {
		return call(v.world, v.admin(org), record.Vote, record.Ballot{Org: "a", Motion: record.SetQuota, Quota: quota}).Carried
	}
	if vote("b", fileSize) || vote("c", 2*fileSize) || !vote("c", fileSize) {
		t.Fatal("only two votes for the same quota should carry")
	}
	for range 2 {
		if err := v.refusal(fault.Full, v.writer, record.Put, v.putting(v.writer, "g", "key")); !strings.Contains(err.Error(), "the organisation a") {
			t.Error(err)
		}
		v.tend()
	}
	if row := call(v.world, v.writer, record.Orgs, record.None{})[0]; row.Use.Bytes != fileSize || row.Quota != fileSize {
		t.Errorf("the organisation is %+v", row)
	}
	vote("b", 0)
	vote("c", 0)
	v.put("g", "key")
}

func TestFilesOfTheFirstReleaseAreCountedOnce(t *testing.T) {
	t.Parallel()
	v := newVault(t, record.KeepingChange{})
	for i := range 250 {
		v.put(fmt.Sprint("f", 100+i%120), "key")
	}
	unfinished := v.putting(v.writer, "unfinished", "key")
	unfinished.Writes[0].Finish = nil
	v.do(v.writer, record.Put, unfinished)
	writes := map[string][]byte{}
	for _, key := range slices.Concat(v.Under("file/"), v.Under("upload/"), []string{"config"}) {
		fields := recordAt[map[string]json.RawMessage](v.world, key)
		for _, field := range []string{"bytes", "counted", "metered"} {
			delete(fields, field)
		}
		writes[key] = hostile.Encode(fields)
	}
	for _, key := range v.Under("charge/") {
		writes[key] = nil
	}
	v.Apply(writes)
	if use := v.use(); !use.Counting || use.Bytes != 0 {
		t.Fatalf("before the census, the use is %+v", use)
	}

	v.put("f219", "key")
	v.do(v.writer, record.Tend, record.Upkeep{Chores: record.Chores{Census: true}})
	v.do(v.writer, record.Rename, v.renaming("f218", v.on(v.writer, "a"))) // behind the census
	v.do(v.writer, record.Rename, v.renaming("f100", v.on(v.writer, "z"))) // ahead of it, and counted already
	v.remove("f217")
	v.remove("f101")
	v.tend()
	if use, want := v.use(), int64(len(v.Under("segment/"))*fileSize); use.Counting || use.Bytes != want || want != 247*fileSize {
		t.Errorf("the use is %+v, want %d", use, want)
	}
}

func TestAQuotaGivenAtCreationIsEnforced(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	v.space = record.ID{2}.String()
	v.writer = v.manager
	update := v.update(v.manager.name, accesstree.Leaf{Path: v.space, Right: accesstree.Manage, Key: []byte("key")})
	quota := record.KeepingChange{Quota: new(int64(record.MinSegmentSize))}
	v.do(v.manager, record.CreateSpace, record.NewSpace{Name: "limited", Code: "xor", Update: update, KeepingChange: quota})
	v.put("first", "key")
	v.tend()
	v.refuses(fault.Full, v.writer, record.Put, v.putting(v.writer, "second", "key"))
}
