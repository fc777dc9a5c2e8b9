//go:build unix

package release

import (
	"encoding/json"
	"errors"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

// releasedCodes has one code of each of the release's families.
var releasedCodes = []string{"xor", "rs-3+2", "raid6-3", "xorlog-2", "rrns-2+2", "copy-3"}

const contract = "/user1-org1/deals/contract"

// stored is what the release leaves behind.
type stored struct {
	files     map[string][]byte // by the arguments of `get`
	latest    []byte            // of the contract
	token     string
	documents []string       // local files, each with a receipt beside it
	listings  map[string]any // what commands printed
}

func TestTodayOpensAllThatTheReleaseStored(t *testing.T) {
	harness.Slow(t, "it fills a network of the last release, and heals it")
	t.Parallel()
	released, today := startRelease(t, 6)
	s := storeEverything(released)
	released.run("down")

	today.run("up --detach")
	n := today.net()
	n.AwaitHealthy()
	s.mustRead(today)
	for line, want := range s.listings {
		var got any
		today.decode(line, &got)
		if !contains(got, want) {
			t.Errorf("`%s` prints\n%s\nand the release printed\n%s", line, harness.Must(json.Marshal(got))(t), harness.Must(json.Marshal(want))(t))
		}
	}
	mustDownload(n, s.token, contract, s.latest)
	s.mustBeCounted(n)
	// verify codes a document again, so it also checks the parity that no read happens to need.
	for _, local := range s.documents {
		today.run("verify " + local + " " + local + ".receipt --as user1@org3")
	}
	today.mustBeDenied("get " + contract + " - --as user2@org3")
	today.mustBeDenied("ls --as user2@org2")
	today.run("audit chain")

	elsewhere := today
	elsewhere.dir = filepath.Join(t.TempDir(), "imported")
	elsewhere.run("key import user1-org2.keys")
	elsewhere.mustGet(contract, s.latest)

	grants := today.run("who " + contract)
	var first, again struct{ Indexed int }
	today.decode("member index", &first)
	today.decode("member index", &again)
	if after := today.run("who " + contract); first.Indexed == 0 || again.Indexed != 0 || after != grants {
		t.Errorf("%d trees were indexed, and then %d; `who` printed\n%s\nand now prints\n%s", first.Indexed, again.Indexed, grants, after)
	}

	// The release's spaces, files and roles take changes too.
	today.run("role add legal@org2 user1@org3 --as admin@org2")
	today.run("space rekey user1-org1")
	s.files[contract+" --version 4 --as user1@org3"] = harness.Content("fourth", 1000)
	today.put(contract, harness.Content("fourth", 1000))

	n.Wipe("node2")
	s.mustRead(today)
	today.run("node lost node2")
	n.AwaitStatus("the rebuild of node2", func(s gateway.Status) bool { return s.Healthy && holdsNothing(s, "node2") })
	today.run("fsck --deep")
	s.mustRead(today)
}

func storeEverything(released shell) stored {
	released.t.Helper()
	s := stored{files: map[string][]byte{}, listings: map[string]any{}}
	store := func(path, reading string, size int) {
		s.files[path+reading] = harness.Content(path+reading, size)
		released.put(path, s.files[path+reading])
	}
	keepReceipt := func(local, path string, content []byte) {
		released.writeLocal(local, content)
		released.writeLocal(local+".receipt", []byte(released.run("receipt "+path)))
		s.documents = append(s.documents, local)
	}
	for _, code := range releasedCodes {
		space := strings.ReplaceAll(code, "+", "-")
		released.run("space create " + space + " --code " + code)
		store("/"+space+"/file", "", 300_001)
		keepReceipt(space, "/"+space+"/file", s.files["/"+space+"/file"])
	}
	released.run("space create logged --log-reads")
	store("/logged/empty", "", 0)
	// A file of more than four segments is recorded under an upload.
	store("/user1-org1/large", "", 21<<20)

	// user1@org2 reads through a role, across a rekey.
	store(contract, " --version 1 --as user1@org2", 100)
	store(contract, " --version 2 --as user1@org2", 70_000)
	released.run("role create legal@org2 --as admin@org2")
	released.run("role add legal@org2 user1@org2 --as admin@org2")
	released.run("grant /user1-org1/deals role:legal@org2")
	released.run("grant " + contract + " user2@org3")
	released.run("revoke " + contract + " user2@org3")
	released.run("member revoke user2@org2 --as admin@org2")
	released.run("space rekey user1-org1")
	store(contract, " --version 3 --as user1@org2", 5000)
	s.latest = s.files[contract+" --version 3 --as user1@org2"]

	s.files["/user1-org1/renamed"] = harness.Content("renamed", 2000)
	released.put("/user1-org1/draft", s.files["/user1-org1/renamed"])
	released.run("mv /user1-org1/draft /user1-org1/renamed")

	s.token = strings.TrimSpace(released.run("token create --as user1@org2"))
	keepReceipt("contract", contract, s.latest)
	keepReceipt("large", "/user1-org1/large", s.files["/user1-org1/large"])
	released.run("key export user1-org2.keys --as user1@org2")

	for _, line := range []string{
		"space ls", "ls -r /user1-org1", "versions " + contract, "who " + contract, "receipt " + contract,
		"role ls", "member ls", "token ls --as user1@org2", "audit log --space user1-org1",
	} {
		var listing any
		released.decode(line, &listing)
		s.listings[line] = listing
	}
	return s
}

func (s stored) mustRead(today shell) {
	today.t.Helper()
	for args, content := range s.files {
		today.mustGet(args, content)
	}
}

// mustBeCounted waits for the nodes to add up what the release stored, which kept no totals.
func (s stored) mustBeCounted(n *harness.Net) {
	n.T.Helper()
	want := map[string]int64{}
	for args, content := range s.files {
		want[strings.Split(args, "/")[1]] += int64(len(content))
	}
	for name, size := range want {
		var space gateway.SpaceDetails
		harness.Eventually(n.T, func() (err error) {
			space, err = n.As("user1@org1").DescribeSpace(n.T.Context(), name)
			if space.Counting {
				return errors.New("the nodes are still counting")
			}
			return err
		})
		if space.Used != size || space.Protected || space.Keeping != (gateway.Keeping{}) {
			n.T.Errorf("the release stored %d bytes in %+v", size, space)
		}
	}
}

// contains reports whether two JSON values are equal, but for fields that only got has.
func contains(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		object, ok := got.(map[string]any)
		for name, field := range want {
			ok = ok && contains(object[name], field)
		}
		return ok
	case []any:
		list, ok := got.([]any)
		ok = ok && len(list) == len(want)
		for i, item := range want {
			ok = ok && contains(list[i], item)
		}
		return ok
	}
	return reflect.DeepEqual(got, want)
}
