package chaincode

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// The helpers in this file are about the file "f".

// hide removes it under a marker that is Kept, a second after whatever came before.
func (v *vault) hide() {
	v.now = v.now.Add(time.Second)
	v.do(v.writer, record.Remove, []record.Removal{{Access: v.on(v.writer, "f"), Keep: true}})
}

func (v *vault) historyOf() record.History {
	return call(v.world, v.manager, record.GetHistory, record.AccessPage{Access: v.on(v.manager, "f")})
}

// story writes a history with the oldest first, and "x" for a marker.
func (v *vault) story() string {
	var events []string
	h := v.historyOf()
	for _, version := range h.Rows.Rows {
		if version.Follows != nil {
			events = append(events, "x")
		}
		events = append(events, fmt.Sprint(version.Number))
	}
	if h.Deleted != nil {
		events = append(events, "x")
	}
	return strings.Join(events, " ")
}

func (v *vault) wantStory(want string) {
	v.t.Helper()
	if got := v.story(); got != want {
		v.t.Fatalf("the history is %q, and not %q", got, want)
	}
}

func (v *vault) removing(c *caller, number int) record.VersionRemoval {
	return record.VersionRemoval{VersionRef: record.VersionRef{Access: v.on(c, "f"), Version: number, ID: v.version("f", number).ID}}
}

func TestVersionsCanBeRemovedInAnyOrder(t *testing.T) {
	for seed := range uint64(8) {
		dice := rand.New(rand.NewPCG(seed, 0))
		v := newVault(t, record.KeepingChange{})
		var model []string
		last := 0
		for range 25 {
			isLive := len(model) > 0 && model[len(model)-1] != "x"
			at := dice.IntN(len(model) + 1)
			switch {
			case at == len(model) && isLive && dice.IntN(3) == 0:
				v.hide()
				model = append(model, "x")
			case at == len(model) || model[at] == "x" || dice.IntN(3) == 0:
				v.put("f", "key")
				last++
				model = append(model, fmt.Sprint(last))
			default:
				var number int
				_, err := fmt.Sscan(model[at], &number)
				must(t, err)
				v.do(v.writer, record.RemoveVersion, v.removing(v.writer, number))
				model = slices.Compact(slices.Delete(model, at, at+1))
			}
			if len(model) == 0 || slices.Equal(model, []string{"x"}) {
				model = nil
				last = 0
			}
			v.pass(time.Second)
			v.wantStory(strings.Join(model, " "))
			versions := len(model) - strings.Count(strings.Join(model, ""), "x")
			if len(v.Under("segment/")) != versions || v.use().Bytes != int64(versions)*record.MinSegmentSize {
				t.Fatalf("%q takes %d segments and %d bytes", model, len(v.Under("segment/")), v.use().Bytes)
			}
		}
	}
}

func TestAKeptMarkerStaysUntilTheSpaceSaysOtherwise(t *testing.T) {
	for name, change := range map[string]record.KeepingChange{"a trash": {KeepDeleted: period(day)}, "one version": {KeepVersions: new(1)}} {
		v := newVault(t, record.KeepingChange{})
		v.put("f", "key")
		v.put("f", "key")
		v.hide()
		v.set(record.KeepingChange{KeepVersions: new(5)}) // This has every file looked at again.
		v.pass(365 * day)
		v.wantStory("1 2 x")
		v.set(change)
		v.pass(day)
		v.wantKept(name, "f", false)
		v.wantStory("")
	}
}

func TestALimitOnVersionsSparesTheLatestUnderAKeptMarker(t *testing.T) {
	v := newVault(t, record.KeepingChange{KeepVersions: new(2)})
	for range 3 {
		v.put("f", "key")
	}
	v.hide()
	v.pass(day)
	v.wantStory("2 3 x")
	v.do(v.writer, record.RemoveVersion, v.removing(v.writer, 2))
	v.pass(day)
	v.wantStory("3 x")
}

func TestRemovingMarkers(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	v.put("f", "key")
	v.hide()
	first := v.now
	v.put("f", "key")
	v.hide()
	at := v.on(v.writer, "f")
	v.refuses(fault.NotFound, v.writer, record.RemoveMarker, record.MarkerRemoval{Access: at, Before: 1, Time: first})
	v.do(v.writer, record.RemoveMarker, record.MarkerRemoval{Access: at, Before: 2, Time: first})
	v.wantStory("1 2 x")
	v.do(v.writer, record.RemoveMarker, record.MarkerRemoval{Access: at, Time: v.now})
	v.wantStory("1 2")
}

func TestRemovingAVersionYieldsToWhatProtectsIt(t *testing.T) {
	v := newVault(t, record.KeepingChange{KeepDeleted: period(day)})
	for range 3 {
		v.put("f", "key")
	}
	overriding := func(c *caller, number int) record.VersionRemoval {
		request := v.removing(c, number)
		request.Override = true
		return request
	}
	file := v.on(v.manager, "f")
	v.refuses(fault.Denied, v.writer, record.RemoveVersion, overriding(v.writer, 3))
	v.do(v.manager, record.SetHold, record.Holding{Access: v.on(v.manager, ""), Held: true})
	v.refuses(fault.Conflict, v.manager, record.RemoveVersion, overriding(v.manager, 3))
	v.do(v.manager, record.SetHold, record.Holding{Access: v.on(v.manager, "")})
	v.do(v.manager, record.Retain, record.Retaining{Access: file, Version: 1, Until: v.now.Add(day)})
	v.do(v.manager, record.Retain, record.Retaining{Access: file, Version: 2, Until: v.now.Add(day), Governance: true})
	v.refuses(fault.Conflict, v.manager, record.RemoveVersion, overriding(v.manager, 1))
	v.refuses(fault.Conflict, v.manager, record.RemoveVersion, v.removing(v.manager, 2))

	v.set(record.KeepingChange{KeepDeleted: period(0)})
	v.refuses(fault.Conflict, v.writer, record.RemoveVersion, overriding(v.writer, 2))
	v.do(v.manager, record.RemoveVersion, overriding(v.manager, 2))
	v.do(v.writer, record.RemoveVersion, v.removing(v.writer, 3))
	v.wantStory("1")

	v.stated = 2 * time.Minute
	v.now = v.now.Add(day - time.Minute)
	v.refuses(fault.Precondition, v.manager, record.RemoveVersion, v.removing(v.manager, 1))
}

func TestWhoMayChangeTagsAndDocuments(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	adder := v.member("adder", "b")
	v.change(v.manager, adder.name, leaf(v.space, accesstree.Add))
	v.put("f", "key")
	v.refuses(fault.Denied, adder, record.RemoveVersion, v.removing(adder, 1))
	v.refuses(fault.Denied, adder, record.SetTags, record.Tagging{VersionRef: v.removing(adder, 1).VersionRef})

	text := record.Document{Text: []byte("text"), By: v.writer.name}
	folder := record.FolderDescription{Access: v.on(adder, "dir"), Document: text}
	v.do(adder, record.DescribeFolder, folder)
	v.refuses(fault.Denied, adder, record.DescribeFolder, folder)
	v.refuses(fault.Conflict, adder, record.DescribeFolder, record.FolderDescription{Access: v.on(adder, "f/dir")})

	v.refuses(fault.Denied, v.writer, record.SetDocument, record.DocumentChange{Access: v.on(v.writer, ""), Name: record.DocumentLifecycle, Document: text})
	v.do(v.manager, record.SetDocument, record.DocumentChange{Access: v.on(v.manager, ""), Name: record.DocumentLifecycle, Document: text})
	space, _ := record.SpaceOf(v.space)
	if by := call(v.world, adder, record.GetDocument, record.DocumentQuery{Space: space, Name: record.DocumentLifecycle}).By; by != v.manager.name {
		t.Errorf("the manager's rules would act as %s", by)
	}

	v.remove("f")
	v.do(v.writer, record.Remove, []record.Removal{{Access: v.on(v.writer, "dir"), Folder: true}})
	v.do(v.manager, record.RemoveSpace, v.on(v.manager, ""))
	if left := v.Under("document/"); len(left) > 0 {
		t.Errorf("a removed space leaves %q", left)
	}
}

func TestALimitOnVersionsCountsThoseThatExist(t *testing.T) {
	const limit = 3
	for seed := range uint64(4) {
		dice := rand.New(rand.NewPCG(seed, 1))
		v := newVault(t, record.KeepingChange{KeepVersions: new(limit)})
		var model []int
		last := 0
		for range 25 {
			if len(model) > 1 && dice.IntN(5) < 2 {
				at := dice.IntN(len(model))
				v.do(v.writer, record.RemoveVersion, v.removing(v.writer, model[at]))
				model = slices.Delete(model, at, at+1)
			} else {
				v.put("f", "key")
				last++
				model = append(model, last)
				model = model[max(0, len(model)-limit):]
			}
			v.tend()
			v.wantStory(strings.Trim(fmt.Sprint(model), "[]"))
		}
	}
}

func TestAVersionThatWasWantedAgainGetsItsWholePeriod(t *testing.T) {
	v := newVault(t, record.KeepingChange{KeepVersions: new(1), KeepDeleted: period(30 * day)})
	v.put("f", "key")
	v.put("f", "junk")
	v.pass(day)
	v.do(v.manager, record.RemoveVersion, v.removing(v.manager, 2))
	v.pass(28 * day)
	v.put("f", "junk")
	v.pass(day)
	v.pass(29*day - time.Second)
	v.wantKept("within the period from the last put", "f", true)
	v.pass(time.Second)
	v.wantKept("after it", "f", false)
}

func TestAddingPushesNoVersionOut(t *testing.T) {
	v := newVault(t, record.KeepingChange{KeepVersions: new(2)})
	adder := v.member("adder", "c")
	v.change(v.manager, adder.name, leaf(v.space, accesstree.Add))
	v.put("f", "key")
	v.do(adder, record.Put, v.putting(adder, "f", "key"))
	v.refuses(fault.Denied, adder, record.Put, v.putting(adder, "f", "key"))
	v.hide()
	v.refuses(fault.Denied, adder, record.Put, v.putting(adder, "f", "key"))
	v.tend()
	v.wantStory("1 2 x")
}

func TestARulePurgesNoCurrentVersionAndNothingInATrash(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	for range 3 {
		v.put("f", "key")
	}
	byRule := func(number int) record.VersionRemoval {
		request := v.removing(v.manager, number)
		request.ByRule = true
		return request
	}
	v.refuses(fault.Conflict, v.manager, record.RemoveVersion, byRule(3))
	v.hide()
	v.do(v.manager, record.RemoveVersion, byRule(3))
	v.set(record.KeepingChange{KeepDeleted: period(day)})
	v.refuses(fault.Conflict, v.manager, record.RemoveVersion, byRule(1))
	v.wantStory("1 2 x")
}

func TestAHistoryWithLongAttributesComesInShortPages(t *testing.T) {
	v := newVault(t, record.KeepingChange{})
	for range 17 {
		put := v.putting(v.writer, "f", "key")
		put.Writes[0].Finish.Attributes = make([]byte, record.MaxAttributes)
		v.do(v.writer, record.Put, put)
	}
	first := v.historyOf()
	rest := call(v.world, v.manager, record.GetHistory, record.AccessPage{Access: v.on(v.manager, "f"), Page: record.Page{After: first.Next}})
	if len(first.Rows.Rows) != 16 || len(rest.Rows.Rows) != 1 || rest.Rows.Rows[0].Number != 17 || rest.Next != "" {
		t.Errorf("the pages have %d and %d versions", len(first.Rows.Rows), len(rest.Rows.Rows))
	}
}
