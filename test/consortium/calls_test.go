package consortium

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/consortium/hostile"
	"github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
)

func TestChaincodeOnARunningLedger(t *testing.T) {
	parallel(t)
	n := harness.Start(t, network.Options{})
	files := harness.Files{"/user1-org1/file": 5000}.Put(t, n.As("user1@org1"))
	scene := sceneOf(t, n)
	t.Run("endorsers agree", func(t *testing.T) { testEndorsersAgree(t, n, scene) })
	t.Run("bad arguments", func(t *testing.T) { testBadArguments(t, n, scene) })
	t.Run("cursors", func(t *testing.T) { testCursors(t, n, scene) })
	t.Run("50 parallel puts", func(t *testing.T) { testParallelPuts(t, n) })
	files.Verify(t, n.As("user1@org1"))
	n.AwaitHealthy()
	n.Fsck()
}

func query[T any](t *testing.T, raw harness.Raw, function fmt.Stringer, request any) T {
	t.Helper()
	return harness.Must(ledger.Ask(t.Context(), raw.Ledger.Query, record.Function[any, T](function.String()), request))(t)
}

func sceneOf(t *testing.T, n *harness.Net) hostile.Scene {
	admin, raw := n.As("admin@org1"), n.RawAs("user1@org1")
	harness.Check(t, admin.CreateRole(t.Context(), "staff@org1"))
	harness.Check(t, admin.AddToRole(t.Context(), "staff@org1", "user2@org1"))
	member := func(name string) record.Member {
		return query[record.Standing](t, raw, record.GetStanding, record.StandingQuery{Name: name}).Member
	}
	s := hostile.Scene{Owner: member("user1@org1"), Admin: member("admin@org1"), Other: member("user2@org1"), Node: "node1", OtherNode: "node4"}
	s.OtherOrg = "org2"
	s.Role = query[record.RoleView](t, raw, record.GetRole, record.Named{Name: "role:staff@org1"}).Role
	s.Tree = harness.Must(raw.Nodes.SyncTree(t.Context(), harness.Must(raw.Nodes.Principal(t.Context(), s.Owner.Name))(t), accesstree.Tree{}))(t)
	s.Space = harness.Must(s.Tree.Under(""))(t)[0].Path
	file := query[record.Rows[record.Entry]](t, raw, record.List, wholeSpace(t, s)).Rows[0]
	s.EmptySpace, s.File, s.Version = s.Space, s.Space+"/"+file.Path, file.ID
	s.Cluster = query[record.ClusterRows](t, raw, record.Clusters, record.ClustersQuery{Node: s.Node}).Rows.Rows[0].ID
	s.Move.Node, s.Move.Cluster = s.Node, s.Cluster
	return s
}

func wholeSpace(t *testing.T, s hostile.Scene) record.Access {
	return record.Access{Path: s.Space, Claim: accesstree.Claim{Proof: harness.Must(s.Tree.Prove(s.Space))(t)}}
}

// callers are a member, an admin and a node.
func callers(n *harness.Net) []harness.Raw {
	return []harness.Raw{n.RawAs("user1@org1"), n.RawAs("admin@org1"), n.RawNode("node1", "org1")}
}

// testEndorsersAgree commits a put without the client's retries, which would hide
// a mismatch. Peers at different heights also disagree, so it first waits for them.
func testEndorsersAgree(t *testing.T, n *harness.Net, s hostile.Scene) {
	raws := []harness.Raw{n.RawAs("user1@org1"), n.RawAs("user1@org2"), n.RawAs("user1@org3")}
	batch := record.PutBatch{Claims: []accesstree.Claim{wholeSpace(t, s).Claim}}
	var removals []record.Removal
	for i := range 50 {
		path := fmt.Sprintf("%s/folder%d/file%d", s.Space, i%7, i)
		finish := &record.Finish{Key: record.WrappedKey{Epoch: 1, Key: []byte("key")}}
		batch.Writes = append(batch.Writes, record.Write{Path: path, SegmentSize: record.MinSegmentSize, Finish: finish})
		removals = append(removals, record.Removal{Access: record.Access{Path: path, Claim: batch.Claims[0]}})
	}
	for _, call := range []struct {
		function string
		request  any
	}{{record.Put.String(), batch}, {record.Put.String(), batch}, {record.Remove.String(), removals}} {
		height := harness.Must(raws[0].Ledger.Height(t.Context()))(t)
		for _, raw := range raws[1:] {
			harness.Eventually(t, func() error {
				_, err := raw.Ledger.Block(t.Context(), height-1)
				return err
			})
		}
		commit := harness.Must(raws[0].Ledger.SubmitOnce(t.Context(), call.function, hostile.Encode(call.request)))(t)
		if bytes.Contains(commit.Payload, []byte(`"error"`)) {
			t.Errorf("%s answers %s", call.function, commit.Payload)
		}
	}
}

// testBadArguments evaluates what could be valid in part, as committing that may
// rightly change the network, and submits what cannot be.
func testBadArguments(t *testing.T, n *harness.Net, s hostile.Scene) {
	raws, requests := callers(n), s.Requests()
	snapshot := func() string {
		return string(hostile.Encode([]any{
			query[any](t, raws[0], record.Members, record.Page{}), query[any](t, raws[0], record.Roles, record.Page{}),
			query[any](t, raws[0], record.Principals, record.Page{}), query[any](t, raws[0], record.List, wholeSpace(t, s)),
		}))
	}
	before := snapshot()
	judge := func(function string, args [][]byte, err error) error {
		if err != nil && (fault.Is(err, fault.Internal) || strings.Contains(err.Error(), "no ledger peer")) {
			return fmt.Errorf("%.40q %.300q: %w", function, args, err)
		}
		return nil
	}
	// The chaincode's own tests run every mutation; a running ledger gets a sample.
	random := rand.New(rand.NewPCG(1, 2))
	share := long.Pick(40, 8)
	if onFabric() {
		share = 3
	}
	var group errgroup.Group
	group.SetLimit(8)
	for _, function := range append(slices.Sorted(maps.Keys(requests)), "", "\xff", "decstore:\xff", "\xff:nodes", "missing") {
		lists := hostile.Junk()
		for _, mutation := range hostile.Mutations(requests[function]) {
			if random.IntN(share) == 0 {
				lists = append(lists, [][]byte{mutation})
			}
		}
		for _, raw := range raws {
			group.Go(func() error {
				for _, args := range lists {
					if _, err := raw.Ledger.Query(t.Context(), function, args...); judge(function, args, err) != nil {
						return judge(function, args, err)
					}
				}
				args := [][]byte{[]byte("{\"name\":\"\xff\",\"node\":\"\xff\",\"path\":\"\xff\",\"role\":\"\xff\",\"writes\":0,\"after\":0,\"ids\":0,\"now\":0,\"due\":0}")}
				_, err := raw.Ledger.Submit(t.Context(), function, args...)
				if err == nil && requests[function] != nil { // the others take no argument
					return fmt.Errorf("%q commits %q", function, args)
				}
				return judge(function, args, err)
			})
		}
	}
	harness.Check(t, group.Wait())
	if after := snapshot(); after != before {
		t.Errorf("the state was\n%s\nand is\n%s", before, after)
	}
}

// testCursors wants whatever a cursor gives to be a part of the table's own rows.
func testCursors(t *testing.T, n *harness.Net, s hostile.Scene) {
	raw, space := n.RawAs("user1@org1"), wholeSpace(t, s)
	harness.Files{"/user1-org2/other": 10}.Put(t, n.As("user1@org2"))
	for _, function := range []fmt.Stringer{
		record.Members, record.Roles, record.Principals, record.List, record.Uploads, record.Versions, record.Clusters, record.Segments, record.Homed,
	} {
		rows := func(after string) ([]string, error) {
			request := map[string]any{"after": after, "path": s.Space, "claim": space.Claim, "cluster": s.Cluster, "recursive": true}
			if function == record.Versions {
				request["path"] = s.File
			}
			page, err := ledger.Ask(t.Context(), raw.Ledger.Query, record.Function[map[string]any, record.Rows[map[string]any]](function.String()), request)
			var names []string
			for _, row := range page.Rows {
				names = append(names, fmt.Sprint(row["name"], row["id"]))
			}
			return names, err
		}
		all := harness.Must(rows(""))(t)
		for _, cursor := range hostile.Cursors() {
			got, err := rows(cursor)
			if err != nil && !errors.Is(err, gateway.ErrInvalid) || slices.ContainsFunc(got, func(row string) bool { return !slices.Contains(all, row) }) {
				t.Errorf("%s after %q gives %q, %v; the table is %q", function, cursor, got, err, all)
			}
		}
	}
}

func testParallelPuts(t *testing.T, n *harness.Net) {
	members := []string{"user1@org1", "user1@org2", "user1@org3", "user2@org1", "user2@org2"}
	var group sync.WaitGroup
	start, paths := make(chan struct{}), map[string][]string{}
	for i := range 50 {
		member := members[i%len(members)]
		c, path := n.Fresh(member), fmt.Sprintf("/%s/parallel/%d", strings.Replace(member, "@", "-", 1), i)
		paths[member] = append(paths[member], path)
		group.Go(func() {
			<-start
			if info, err := c.Put(t.Context(), path, bytes.NewReader(harness.Content(path, 20_000)), gateway.PutOptions{}); err != nil || info.Version != 1 {
				t.Errorf("%s: version %d, %v", path, info.Version, err)
			}
		})
	}
	close(start)
	group.Wait()
	for member, own := range paths {
		files := harness.Files{}
		for _, path := range own {
			files[path] = 20_000
		}
		files.Verify(t, n.As(member))
	}
}
