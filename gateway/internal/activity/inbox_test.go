package activity

import (
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
)

const them = "them@org2"

type testInbox struct {
	*Inbox
	t testing.TB
}

func newInbox(t testing.TB, w *world) testInbox {
	dir := profile.Dir(t.TempDir())
	folder, err := dir.Member(me)
	if err == nil {
		err = os.MkdirAll(folder.Path(), 0o700)
	}
	if err != nil {
		t.Fatal(err)
	}
	return testInbox{&Inbox{Index: Index{Dir: dir, Chain: w}, Survey: w.survey, Folder: folder}, t}
}

func (in testInbox) list() Listing {
	in.t.Helper()
	for {
		listing, err := in.List(in.t.Context())
		if err != nil {
			in.t.Fatal(err)
		}
		if !listing.CatchingUp {
			return listing
		}
	}
}

func (in testInbox) shows(want ...string) Listing {
	in.t.Helper()
	listing := in.list()
	var got []string
	for _, item := range listing.Items {
		line := item.Name + " by " + item.By
		if item.Unseen {
			line += ", unseen"
		}
		for _, file := range item.Latest {
			line += ", " + file.Path
		}
		if item.New != len(item.Latest) {
			line += fmt.Sprint(", of ", item.New)
		}
		got = append(got, line)
	}
	if !slices.Equal(got, want) {
		in.t.Errorf("the inbox shows %q, want %q", got, want)
	}
	return listing
}

func (in testInbox) see(path string, through uint64) {
	in.t.Helper()
	if err := in.MarkSeen(in.t.Context(), path, through); err != nil {
		in.t.Fatal(err)
	}
}

func TestInboxFollowsTheFiles(t *testing.T) {
	w := newWorld()
	in := newInbox(t, w)
	w.commit(w.put(them, "/s/in/old"), w.put(them, "/s/out/kept"))
	w.commit(w.share(them, "/s/in"))
	w.commit(w.share("third@org3", "/s/inner"))
	shown := in.shows("/s/inner by third@org3, unseen", "/s/in by them@org2, unseen")

	w.commit(w.put(them, "/s/in/a"), w.put(them, "/s/in/a"), w.put(me, "/s/in/mine"), w.put(them, "/s/out/b"))
	w.commit(w.put("third@org3", "/s/in/deep/b"))
	in.see("/s/in", shown.Through)
	in.shows("/s/in by them@org2, /s/in/deep/b, /s/in/a", "/s/inner by third@org3, unseen")

	w.commit(w.move(them, "/s/in/a", "/s/in/renamed"), w.move(them, "/s/in/old", "/s/in/still-old"), w.remove(them, "/s/in/deep/b"))
	w.commit(w.move(them, "/s/out/kept", "/s/in/came"))
	in.shows("/s/in by them@org2, /s/in/came, /s/in/renamed", "/s/inner by third@org3, unseen")
	w.commit(w.move("third@org3", "/s/in/came", "/s/out/went"))
	in.shows("/s/in by them@org2, /s/in/renamed", "/s/inner by third@org3, unseen")

	in.see("/", 0)
	in.see("/", shown.Through)
	w.commit(w.revoke(them, "/s/inner"))
	in.shows("/s/in by them@org2")
}

func TestInboxOfOwnSpacesAndRoles(t *testing.T) {
	const role = "role:legal@org1"
	w := newWorld()
	in := newInbox(t, w)
	w.commit(w.share(me, "/mine"), w.grant(me, "/mine/in", them, time.Time{}), w.put(me, "/mine/in/a"))
	in.shows()
	w.commit(w.put(them, "/mine/in/signed"))
	in.shows("/mine by me@org1, /mine/in/signed")
	in.see("/mine", 0)

	w.commit(w.grant(them, "/s", role, time.Time{}), w.put(them, "/s/before"))
	w.commit(did("admin@org1", record.Act{Action: record.ActRoleAdd, Target: role, Detail: me}))
	in.shows("/s by admin@org1, unseen")
}

func TestFloodLeavesOthersTheirPlaceInTheInbox(t *testing.T) {
	w := newWorld()
	in := newInbox(t, w)
	w.commit(w.share(them, "/s"), w.put(them, "/s/wanted"))
	var flood []act
	for i := range 3 * maxOrgItems {
		flood = append(flood, w.share("flood@org3", fmt.Sprint("/junk/", i)))
	}
	w.commit(flood...)
	flood = nil
	for i := range maxNew + 1 {
		flood = append(flood, w.put("flood@org3", fmt.Sprint("/junk/7/", i)), w.put(me, fmt.Sprint("/s/mine", i)))
	}
	w.commit(flood...)
	listing := in.list()
	if len(listing.Items) != maxOrgItems+1 || listing.LeftOut["org3"] != 2*maxOrgItems {
		t.Fatalf("%d items, and %v left out", len(listing.Items), listing.LeftOut)
	}
	if full := listing.Items[0]; full.Name != "/junk/7" || full.New != maxNew || !full.More || len(full.Latest) != maxLatest {
		t.Errorf("the flooded item is %s with %d new files, of which %d are named; more: %t", full.Name, full.New, len(full.Latest), full.More)
	}
	if wanted := listing.Items[maxOrgItems]; wanted.Name != "/s" || wanted.New != 1 || wanted.More {
		t.Errorf("the other organisation's item is %s with %d new files", wanted.Name, wanted.New)
	}
}

func TestIndexIsMadeAgain(t *testing.T) {
	w := newWorld()
	in := newInbox(t, w)
	w.commit(w.share(them, "/s"))
	for range 2 * chunkBlocks {
		w.commit()
	}
	if done, err := in.Index.CatchUp(t.Context(), time.Nanosecond); done || err != nil {
		t.Errorf("with no time to read, done is %t: %v", done, err)
	}
	in.shows("/s by them@org2, unseen")
	w.reads = 0
	w.commit(w.put(them, "/s/a"))
	if in.shows("/s by them@org2, unseen, /s/a"); w.reads != 1 {
		t.Errorf("one new block takes %d reads", w.reads)
	}

	if err := os.WriteFile(in.Index.path(), make([]byte, 1<<16), 0o600); err != nil {
		t.Fatal(err)
	}
	in.shows("/s by them@org2, unseen, /s/a")

	// The ledger is restored from a backup: first it is shorter, then it is longer and differs.
	w.blocks = w.blocks[:2]
	w.commit(w.put(them, "/s/b"))
	in.shows("/s by them@org2, unseen, /s/b")
	w.blocks = w.blocks[:2]
	w.commit()
	w.commit(w.put(them, "/s/c"))
	in.shows("/s by them@org2, unseen, /s/c")

	// A peer that joined from a snapshot cannot say who made an earlier grant.
	w.first = 2
	newInbox(t, w).shows("/s by ")
}

// BenchmarkIndex reads 50,000 puts into an empty index, with no ledger behind it.
func BenchmarkIndex(b *testing.B) {
	const blocks, puts = 200, 250
	w := newWorld()
	w.commit(w.share(them, "/s/in"))
	for block := range blocks {
		var acts []act
		for i := range puts {
			acts = append(acts, w.put(them, fmt.Sprintf("/s/in/%d/%d", block, i)))
		}
		w.commit(acts...)
	}
	var in testInbox
	for b.Loop() {
		in = newInbox(b, w)
		if item := in.list().Items[0]; !item.More {
			b.Fatalf("%d files are new", item.New)
		}
	}
	info, err := os.Stat(in.Index.path())
	if err != nil {
		b.Fatal(err)
	}
	b.ReportMetric(float64(b.N*blocks*puts)/b.Elapsed().Seconds(), "files/s")
	b.ReportMetric(float64(info.Size())/(blocks*puts), "bytes/file")
}
