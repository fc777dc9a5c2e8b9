package chaincode

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"

	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/test/consortium/hostile"
	"github.com/decstore/decstore/test/memledger"
)

const testDiskSize = record.MinDiskSize

var (
	memberKey = seal.Keyring{}.With(seal.Key{1}).Public()
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// caller is a member or a node.
type caller struct {
	*pki.Identity
	name    string
	creator []byte
}

// world is the real contract over an in-memory ledger.
type world struct {
	*memledger.State
	t   testing.TB
	ca  *pki.CA
	txs int
	cc  shim.Chaincode
	*clocks
	callers map[string]*caller // members by name, nodes by id
	trees   map[string]accesstree.Tree
}

// clocks holds the true time, and how far ahead of it the endorser and the caller are.
type clocks struct {
	now              time.Time
	endorser, stated time.Duration
}

func newWorld(t testing.TB) *world {
	ca, err := pki.OpenCA(t.TempDir(), "any")
	must(t, err)
	now := &clocks{now: time.Unix(1_800_000_000, 0).UTC()}
	cc, err := newWithClock(func() time.Time { return now.now.Add(now.endorser) })
	must(t, err)
	return &world{State: memledger.New(), cc: cc, clocks: now, t: t, ca: ca, callers: map[string]*caller{}, trees: map[string]accesstree.Tree{}}
}

func (w *world) issue(name, org string, role pki.Role) *caller {
	id, err := w.ca.Issue(name, role, time.Now().Add(time.Hour))
	must(w.t, err)
	id.Org = org
	creator, err := proto.Marshal(&msp.SerializedIdentity{Mspid: org, IdBytes: id.CertPEM()})
	must(w.t, err)
	w.callers[name] = &caller{id, name, creator}
	return w.callers[name]
}

// outcome is a simulated call.
type outcome struct{ *memledger.Tx }

// simulate runs a call and commits nothing.
func (w *world) simulate(c *caller, function string, args ...[]byte) outcome {
	return outcome{w.Simulate(w.cc, memledger.Proposal{ID: fmt.Sprintf("%064x", w.txs), Creator: c.creator, Function: function, Args: args, Time: w.now.Add(w.stated)})}
}

// try commits a call if it succeeds. Only a failure of the chaincode itself fails the test.
func (w *world) try(c *caller, function fmt.Stringer, request any) outcome {
	w.t.Helper()
	o := w.simulate(c, function.String(), hostile.Encode(request))
	if w.txs++; o.Err == nil {
		w.Apply(o.Writes)
	} else if fault.Is(o.Err, fault.Internal) {
		w.t.Fatalf("%s %+v: %v", function, request, o.Err)
	}
	return o
}

func (w *world) do(c *caller, function fmt.Stringer, request any) outcome {
	w.t.Helper()
	o := w.try(c, function, request)
	if o.Err != nil {
		w.t.Fatalf("%s by %s: %v", function, c.name, o.Err)
	}
	return o
}

// refuses fails the test unless a call fails with an error of the given kind.
func (w *world) refuses(kind fault.Kind, c *caller, function fmt.Stringer, request any) {
	w.t.Helper()
	_ = w.refusal(kind, c, function, request)
}

// refusal is refuses, and returns the error.
func (w *world) refusal(kind fault.Kind, c *caller, function fmt.Stringer, request any) error {
	w.t.Helper()
	err := w.try(c, function, request).Err
	if !fault.Is(err, kind) {
		w.t.Fatalf("%s by %s gives %v, want %s", function, c.name, err, kind)
	}
	return err
}

// call is do with a typed answer.
func call[In, Out any](w *world, c *caller, function record.Function[In, Out], request In) Out {
	w.t.Helper()
	return decode[Out](w.t, w.do(c, function, request).Payload)
}

func decode[T any](t testing.TB, data []byte) (value T) {
	t.Helper()
	must(t, json.Unmarshal(data, &value))
	return value
}

func recordAt[T any](w *world, key string) T { return decode[T](w.t, w.Values[key]) }

func recordsUnder[T any](w *world, prefix string) (all []T) {
	for _, key := range w.Under(prefix) {
		all = append(all, recordAt[T](w, key))
	}
	return all
}

func (w *world) loadOf(node string) record.Load { return recordAt[record.Load](w, loadPrefix+node) }

// member returns a member, which it enrols when first asked for.
func (w *world) member(local, org string) *caller {
	name := local + "@" + org
	if w.callers[name] == nil {
		role := map[bool]pki.Role{true: pki.Admin, false: pki.Client}[local == "admin"]
		w.do(w.issue(name, org, role), record.Enrol, record.Enrolment{PublicKey: memberKey})
	}
	return w.callers[name]
}

func (w *world) admin(org string) *caller { return w.member("admin", org) }

func (w *world) addNode(id, org string, slots int) {
	n := w.issue(id, org, pki.Client)
	w.do(w.admin(org), record.RegisterNode, record.Registration{Node: id, Subject: n.Cert.Subject.String(), Capacity: int64(slots) * testDiskSize, DiskSize: testDiskSize})
	w.do(n, record.EnrolNode, record.NodeEnrolment{Node: id, Address: "127.0.0.1:1"})
}

// addNodes gives each organisation its number of nodes: a1, a2 and so on for the first.
func (w *world) addNodes(counts ...int) {
	for i, count := range counts {
		for n := range count {
			org := string(rune('a' + i))
			w.addNode(fmt.Sprint(org, n+1), org, 16)
		}
	}
}

// update returns the request that changes a principal's leaves, and notes the tree after it.
func (w *world) update(principal string, changes ...accesstree.Leaf) record.TreeUpdate {
	var paths []string
	for _, leaf := range changes {
		paths = append(paths, leaf.Path)
	}
	before := w.trees[principal]
	after, err := before.Apply(changes)
	must(w.t, err)
	w.trees[principal] = after
	return record.TreeUpdate{Principal: principal, Pruned: before.Prune(paths, nil).Encode(), Changes: changes, Recipient: sha256.Sum256(memberKey), Epoch: 1}
}

// createSpace returns the new space's opaque path.
func (w *world) createSpace(owner *caller, id byte) string {
	path := record.ID{id}.String()
	update := w.update(owner.name, accesstree.Leaf{Path: path, Right: accesstree.Manage, Key: []byte("key")})
	w.do(owner, record.CreateSpace, record.NewSpace{Name: fmt.Sprint("space", id), Code: "xor", LogReads: true, Update: update})
	return path
}

// change has a manager of the space at the top of the leaves' paths change them.
func (w *world) change(manager *caller, principal string, changes ...accesstree.Leaf) outcome {
	w.t.Helper()
	space, _, _ := strings.Cut(changes[0].Path, "/")
	claim := w.claim(manager, space)
	update := w.update(principal, changes...)
	update.Claim = claim
	return w.do(manager, record.UpdateTree, update)
}

func leaf(path string, right accesstree.Right) accesstree.Leaf {
	if right == 0 {
		return accesstree.Leaf{Path: path}
	}
	return accesstree.Leaf{Path: path, Right: right, Key: []byte("key")}
}

func (w *world) at(c *caller, leafPath string) record.Access {
	return record.Access{Path: leafPath, Claim: w.claim(c, leafPath)}
}

func (w *world) allowed(c *caller, a record.Access) bool {
	return call(w, c, record.CheckAccess, record.AccessCheck{Access: a}).Allowed
}

func (w *world) createRole(admin *caller, name string) {
	w.do(admin, record.CreateRole, record.RoleChange{Role: name, PublicKey: memberKey, Wraps: map[string][]byte{admin.name: {1}}})
}

func joining(role string, m *caller, keys int) record.RoleChange {
	return record.RoleChange{Role: role, Previous: memberKey, Add: m.name, Wraps: map[string][]byte{m.name: make([]byte, keys)}}
}

func (w *world) claim(c *caller, leafPath string) accesstree.Claim {
	proof, err := w.trees[c.name].Prove(leafPath)
	must(w.t, err)
	return accesstree.Claim{Proof: proof}
}
