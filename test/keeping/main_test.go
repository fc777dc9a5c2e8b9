//go:build unix

package keeping

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/network"
	h "github.com/decstore/decstore/test/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

const (
	manager = "user1@org1"
	writer  = "user1@org2"
	hour    = 3600
)

func TestKeeping(t *testing.T) {
	net := h.Start(t, network.Options{})
	// This one measures the nodes' disks, so it runs alone.
	t.Run("expired versions give their space back", func(t *testing.T) { expiredVersionsGiveTheirSpaceBack(&scene{T: t, net: net}) })
	t.Run("together", func(t *testing.T) {
		for name, scenario := range map[string]func(*scene){
			"a writer cannot spoil a version":      writerCannotSpoilAVersion,
			"an author cannot spoil it either":     authorCannotSpoilAVersion,
			"junk names get placeholders":          junkNamesGetPlaceholders,
			"a manager cannot end compliance":      managerCannotEndCompliance,
			"a writer cannot bury a held file":     writerCannotBuryAHeldFile,
			"a plain space is as it was":           plainSpaceIsAsItWas,
			"a false time purges nothing":          falseTimePurgesNothing,
			"a held-back removal gets its period":  heldBackRemovalGetsItsWholePeriod,
			"gaps in version numbers do no harm":   gapsDoNoHarm,
			"attributes belong to their version":   attributesBelongToTheirVersion,
			"parallel puts share a quota":          parallelPutsShareAQuota,
			"a folder's holder has only its trash": folderHolderHasOnlyItsTrash,
		} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				scenario(&scene{T: t, net: net})
			})
		}
	})
	net.Fsck()
}

// scene is one scenario's space, which manager manages and writer can write.
type scene struct {
	*testing.T
	net             *h.Net
	space           string
	manager, writer *gateway.Client
}

func (s *scene) create(space string, keeping gateway.Keeping) {
	s.Helper()
	s.space = space
	s.manager = s.net.As(manager)
	s.writer = s.net.As(writer)
	h.Must(s.manager.CreateSpace(s.Context(), space, gateway.SpaceOptions{Keeping: keeping}))(s)
	s.ok(s.manager.Grant(s.Context(), s.at(""), writer, gateway.Write, gateway.GrantOptions{}))
}

func (s *scene) at(name string) string { return strings.TrimSuffix("/"+s.space+"/"+name, "/") }

// ok fails the scenario on an error. Otherwise it waits until every organisation's peer
// has all that any has, since on Fabric some commit later than others.
func (s *scene) ok(err error) {
	s.Helper()
	h.Check(s, err)
	var height uint64
	var peers []*ledger.Client
	for _, org := range s.net.Orgs() {
		peer := s.net.RawAs("admin@" + org).Ledger
		peers = append(peers, peer)
		height = max(height, h.Must(peer.Height(s.Context()))(s))
	}
	for _, peer := range peers {
		h.Eventually(s, func() error {
			have, err := peer.Height(s.Context())
			if err == nil && have < height {
				err = fmt.Errorf("a peer has %d of %d blocks", have, height)
			}
			return err
		})
	}
}

func (s *scene) put(name, content string) {
	s.Helper()
	h.Must(s.manager.Put(s.Context(), s.at(name), strings.NewReader(content), gateway.PutOptions{}))(s)
}

func (s *scene) remove(name string) {
	s.Helper()
	h.Must(s.manager.Remove(s.Context(), s.at(name), gateway.RemoveOptions{Recursive: true}))(s)
}

func (s *scene) mustRead(c *gateway.Client, path string, version int, want string) {
	s.Helper()
	f := h.Must(c.Open(s.Context(), path, version))(s)
	var got bytes.Buffer
	h.Check(s, f.WriteRange(s.Context(), &got, 0, f.Info.Size))
	if got.String() != want {
		s.Fatalf("version %d of %s reads %.40q, want %.40q", version, path, got.String(), want)
	}
}

func (s *scene) list(c *gateway.Client, name string, recursive bool) (paths []string) {
	s.Helper()
	for entry, err := range c.Walk(s.Context(), s.at(name), recursive) {
		h.Check(s, err)
		paths = append(paths, entry.Path)
	}
	slices.Sort(paths)
	return paths
}

func (s *scene) used() int64 {
	s.Helper()
	return h.Must(s.manager.DescribeSpace(s.Context(), s.space))(s).Used
}

// direct calls the chaincode as a member, with none of the client's checks.
type direct struct {
	*scene
	ledger *ledger.Client
	root   seal.Path
	tree   accesstree.Tree
}

func (s *scene) direct(member, space string) direct {
	s.Helper()
	s.ok(nil)
	raw := s.net.RawAs(member)
	id := h.Must(ledger.Ask(s.Context(), raw.Ledger.Query, record.GetSpaces, record.SpacesQuery{Name: space}))(s)[0].ID
	d := direct{scene: s, ledger: raw.Ledger}
	h.Eventually(s, func() error { // Other scenarios change the member's tree.
		principal, err := raw.Nodes.Principal(s.Context(), member)
		if err == nil {
			d.tree, err = raw.Nodes.SyncTree(s.Context(), principal, accesstree.Tree{})
		}
		return err
	})
	leaf, _, _ := d.tree.Get(id.String())
	folder := h.Must(profile.Dir(s.net.Dir()).Member(member))(s)
	keys := seal.Keyring{}.With(h.Must(folder.Key())(s))
	d.root = h.Must(keys.OpenGrant(leaf.Path, leaf.Key))(s)
	return d
}

// on returns the access to a path. From a "!" on, the path is taken as already encrypted.
func (d direct) on(name string) record.Access {
	plain, junk, hasJunk := strings.Cut(name, "!")
	opaque := d.root.Descend(strings.FieldsFunc(plain, func(r rune) bool { return r == '/' })...).Opaque
	if hasJunk {
		opaque += "/" + junk
	}
	return record.Access{Path: opaque, Claim: accesstree.Claim{Proof: h.Must(d.tree.Prove(d.root.Opaque))(d)}}
}

func submit[In, Out any](d direct, function record.Function[In, Out], request In) error {
	_, err := ledger.Do(d.Context(), d.ledger.Submit, function, request)
	return err
}

var junkKey = record.WrappedKey{Epoch: 1, Key: []byte("junk")}

// rename moves a file, and records junk for its keys.
func (d direct) rename(from string, to record.Access) error { return d.renameWith(junkKey, from, to) }

func (d direct) versions(name string) []record.Version {
	return h.Must(ledger.Ask(d.Context(), d.ledger.Query, record.Versions, record.AccessPage{Access: d.on(name)}))(d).Rows
}

func (d direct) renameWith(key record.WrappedKey, from string, to record.Access) error {
	request := record.Renaming{From: d.on(from), To: to}
	versions := d.versions(from)
	request.First = versions[0].Number
	for _, v := range versions {
		request.Keys = append(request.Keys, record.RenamedKey{Version: v.ID, New: key})
	}
	return submit(d, record.Rename, request)
}

// overwrite stores an empty version.
func (d direct) overwrite(name string, finish record.Finish) error {
	at := d.on(name)
	write := record.Write{Path: at.Path, SegmentSize: record.MinSegmentSize, Finish: &finish}
	return submit(d, record.Put, record.PutBatch{Claims: []accesstree.Claim{at.Claim}, Writes: []record.Write{write}})
}

func (d direct) agenda(now time.Time) record.Agenda {
	return h.Must(ledger.Ask(d.Context(), d.ledger.Query, record.GetAgenda, record.AgendaQuery{Now: now}))(d)
}
