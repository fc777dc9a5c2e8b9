package sharing

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/test/harness"
)

// window is how soon every node must refuse a revoked reader.
const window = time.Second

func ask[T any](m *member, function fmt.Stringer, request any) (T, error) {
	return ledger.Ask(m.w.Context(), m.Ledger.Query, record.Function[any, T](function.String()), request)
}

func do[T any](m *member, function fmt.Stringer, request any) (T, error) {
	return ledger.Do(m.w.Context(), m.Ledger.Submit, record.Function[any, T](function.String()), request)
}

func (m *member) submit(function fmt.Stringer, request any) error {
	_, err := do[any](m, function, request)
	return err
}

// tree returns anyone's present state and whole tree.
func (m *member) tree(principal string) (record.Principal, accesstree.Tree) {
	m.w.Helper()
	p := harness.Must(m.Nodes.Principal(m.w.Context(), principal))(m.w)
	return p, harness.Must(m.Nodes.SyncTree(m.w.Context(), p, accesstree.Tree{}))(m.w)
}

// path returns the opaque form and the keys of a path in a space on all of which the member has a leaf.
func (m *member) path(plain string) seal.Path {
	m.w.Helper()
	names := harness.Must(record.SplitPath(plain))(m.w)
	space := harness.Must(ask[[]record.Space](m, record.GetSpaces, record.SpacesQuery{Name: names[0]}))(m.w)[0]
	_, tree := m.tree(m.name)
	leaf, _, _ := tree.Get(space.ID.String())
	return harness.Must(m.keys.OpenGrant(leaf.Path, leaf.Key))(m.w).Descend(names[1:]...)
}

// claim proves a principal's leaf at exactly that path against its present root.
func (m *member) claim(principal string, leaf seal.Path) accesstree.Claim {
	m.w.Helper()
	_, tree := m.tree(principal)
	claim := accesstree.Claim{Proof: harness.Must(tree.Prove(leaf.Opaque))(m.w)}
	if record.IsRole(principal) {
		claim.Role = principal
	}
	return claim
}

// access is for a path in the member's own space.
func (m *member) access(plain string) record.Access {
	return record.Access{Path: m.path(plain).Opaque, Claim: m.claim(m.name, m.path(m.home))}
}

// update prepares an honest change of one leaf, in epoch 1. The zero right removes it.
func (m *member) update(principal string, at seal.Path, right accesstree.Right, claim accesstree.Claim) record.TreeUpdate {
	p, tree := m.tree(principal)
	leaf := accesstree.Leaf{Path: at.Opaque, Right: right}
	if right != 0 {
		leaf.Key = harness.Must(at.GrantTo(p.PublicKey))(m.w)
	}
	return record.TreeUpdate{
		Principal: principal, Pruned: tree.Prune([]string{at.Opaque}, nil).Encode(), Changes: []accesstree.Leaf{leaf},
		Claim: claim, Recipient: sha256.Sum256(p.PublicKey), Epoch: 1,
	}
}

// file is the latest version of a file of one segment, as the ledger has it.
type file struct {
	record.Version
	path    string
	cluster record.Cluster
}

// file looks up a file in the member's own space.
func (m *member) file(plain string) file {
	m.w.Helper()
	access := m.access(plain)
	opened := harness.Must(ask[record.Opened](m, record.Open, []record.Opening{{Access: access}}))(m.w)
	harness.Check(m.w, fault.Decode(opened.Files[0].Error))
	return file{opened.Files[0].Version, access.Path, opened.Clusters[0]}
}

func (m *member) open(path string, claim accesstree.Claim) error {
	opened, err := ask[record.Opened](m, record.Open, []record.Opening{{Access: record.Access{Path: path, Claim: claim}}})
	if err != nil {
		return err
	}
	return fault.Decode(opened.Files[0].Error)
}

func (m *member) allowed(who, path string, claim accesstree.Claim, right accesstree.Right) bool {
	m.w.Helper()
	check := record.AccessCheck{Access: record.Access{Path: path, Claim: claim}, Member: who, Right: right}
	return harness.Must(ask[record.Verdict](m, record.CheckAccess, check))(m.w).Allowed
}

// fetch asks a node for its shard of a file.
func (m *member) fetch(node string, f file, claim accesstree.Claim) error {
	disk := record.DiskRef{Cluster: f.cluster.ID, Index: max(0, f.cluster.IndexOf(node))}
	read := nodeapi.Read{
		ShardRef: nodeapi.ShardRef{DiskRef: disk, Segment: f.Parts[0].Segment, Code: f.Code, Size: int(f.Size)},
		Count:    1, Path: f.path, Version: f.Number, Claim: claim,
	}
	_, err := m.Nodes.Bytes(m.w.Context(), node, nodeapi.RouteRead, read)
	// The route for short shards must refuse whatever this one has just refused.
	served, failed := m.Nodes.ReadShort(m.w.Context(), node, []nodeapi.Read{read, read})
	if fault.Is(err, fault.Denied) && failed == nil && served[1].Err == nil {
		return nil
	}
	return err
}

// writeEmpty records an empty file, which needs no shards, in epoch 1.
func (m *member) writeEmpty(path string, claim accesstree.Claim) error {
	return m.submit(record.Put, record.PutBatch{Claims: []accesstree.Claim{claim}, Writes: []record.Write{{
		Path: path, SegmentSize: record.MinSegmentSize, Finish: &record.Finish{Key: record.WrappedKey{Epoch: 1, Key: []byte("key")}},
	}}})
}

// admitted checks that the chaincode and every holder take a claim to read a file.
func (m *member) admitted(f file, claim accesstree.Claim) {
	m.w.Helper()
	err := m.open(f.path, claim)
	for _, node := range f.cluster.Nodes() {
		err = cmp.Or(err, m.fetch(node, f, claim))
	}
	if err != nil || !m.allowed(m.name, f.path, claim, accesstree.Read) {
		m.w.Fatalf("the true claim of %s is refused: %v", m.name, err)
	}
}

func (m *member) chaincodeRefuses(what string, f file, claim accesstree.Claim) {
	m.w.Helper()
	access := record.Access{Path: f.path, Claim: claim}
	m.w.refused(what+", open", m.open(f.path, claim), fault.Denied)
	m.w.refused(what+", put", m.writeEmpty(f.path, claim), fault.Denied)
	for _, function := range []fmt.Stringer{record.List, record.Versions, record.Uploads, record.LogRead} {
		_, err := ask[any](m, function, access)
		m.w.refused(what+", "+function.String(), err, fault.Denied)
	}
	if m.allowed(m.name, f.path, claim, accesstree.Read) {
		m.w.Errorf("%s: CheckAccess allows it", what)
	}
}

func (m *member) nodesRefuse(what string, f file, claim accesstree.Claim) {
	m.w.Helper()
	for _, node := range harness.Must(m.Nodes.Read(m.w.Context(), time.Hour))(m.w).Nodes {
		m.w.refused(what+", at "+node.ID, m.fetch(node.ID, f, claim), fault.Denied)
	}
}

func (m *member) nodesSoonRefuse(what string, f file, claim accesstree.Claim, ended time.Time) {
	m.w.Helper()
	for _, node := range harness.Must(m.Nodes.Read(m.w.Context(), time.Hour))(m.w).Nodes {
		m.nodeSoonRefuses(what, node.ID, f, claim, ended)
	}
}

// nodeSoonRefuses asks a node until it refuses. It must not serve a request that was made
// more than the window after the right ended, however often it has been asked.
func (m *member) nodeSoonRefuses(what, node string, f file, claim accesstree.Claim, ended time.Time) {
	m.w.Helper()
	harness.Eventually(m.w, func() error {
		late := time.Since(ended) > window
		err := m.fetch(node, f, claim)
		if !late && !fault.Is(err, fault.Denied) {
			return fmt.Errorf("%s does not refuse yet", node)
		}
		m.w.refused(what+", at "+node, err, fault.Denied)
		return nil
	})
}

// blocks returns the bytes of those transactions, from a height on, that mention any of the texts.
func (w *world) blocks(from uint64, texts ...string) []byte {
	var all []byte
	w.ok(nil)
	for end := harness.Must(w.peers[0].Ledger.Height(w.Context()))(w); from < end; from++ {
		for _, tx := range harness.Must(w.peers[0].Ledger.Block(w.Context(), from))(w).GetData().GetData() {
			if slices.ContainsFunc(texts, func(text string) bool { return bytes.Contains(tx, []byte(text)) }) {
				all = append(all, tx...)
			}
		}
	}
	return all
}

// lineage returns an opaque path and its ancestors.
func lineage(opaque string) (paths []string) {
	names := strings.Split(opaque, "/")
	for i := range names {
		paths = append(paths, strings.Join(names[:i+1], "/"))
	}
	return paths
}
