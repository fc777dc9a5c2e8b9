package chaincode

import (
	"crypto/ecdsa"
	"crypto/rand"
	"testing"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/consortium/hostile"
)

// scene is a populated ledger on which every function has a request that succeeds.
type scene struct {
	*world
	hostile.Scene
	requests map[string][]byte
	actors   []*caller // a member, an admin and a node
}

func newScene(t testing.TB) *scene {
	w := newWorld(t)
	w.addNodes(2, 2, 2)
	owner, admin, other := w.member("owner", "a"), w.admin("a"), w.member("other", "a")
	s := &scene{world: w}
	s.Space, s.EmptySpace = w.createSpace(owner, 1), w.createSpace(owner, 2)
	s.File = s.Space + "/folder/file"
	home := recordAt[record.Cluster](w, clusterKey(1))
	s.addFiles(owner, home)
	s.addMove(admin, home)

	const role = "role:staff@a"
	w.do(admin, record.CreateRole, record.RoleChange{Role: role, PublicKey: memberKey, Wraps: map[string][]byte{admin.name: {1}}})
	w.do(admin, record.ChangeRole, record.RoleChange{Role: role, Previous: memberKey, Add: other.name, Wraps: map[string][]byte{other.name: {1}}})
	w.do(owner, record.BeginRekey, record.Access{Path: s.Space, Claim: w.claim(owner, s.Space)})

	member := func(c *caller) record.Member { return recordAt[record.Member](w, memberPrefix+c.name) }
	s.Owner, s.Admin, s.Other = member(owner), member(admin), member(other)
	s.Tree, s.Role, s.Cluster = w.trees[owner.name], recordAt[record.Role](w, rolePrefix+role), home.ID
	s.OtherOrg = "b"
	s.Certificate = w.issue("renamed", "a", pki.Client).Cert.Raw
	s.requests, s.actors = s.Requests(), []*caller{owner, admin, w.callers[s.Node]}
	return s
}

// bundle has a cluster's nodes sign for one new segment.
func (w *world) bundle(writer *caller, c record.Cluster) record.Bundle {
	segment := record.Sealed{Nonce: record.NewID(), Size: record.MinSegmentSize, Roots: make([]record.Hash, len(c.Disks))}
	b := record.Bundle{Cluster: c.ID, Generation: c.Generation, Segments: []record.Sealed{segment}}
	for i, d := range c.Disks {
		digest := record.Acknowledgement(c.ID, c.Generation, i, []record.Held{{Segment: record.SegmentID(writer.name, segment.Nonce), Size: segment.Size}})
		signature, err := ecdsa.SignASN1(rand.Reader, w.callers[d.Node].Key, digest[:])
		must(w.t, err)
		b.Signatures = append(b.Signatures, signature)
	}
	return b
}

func (s *scene) addFiles(owner *caller, c record.Cluster) {
	put := func(path, space string, finish *record.Finish) record.ID {
		write := record.Write{Path: path, SegmentSize: record.MinSegmentSize, Segments: [][2]int{{0, 0}}, Finish: finish}
		batch := record.PutBatch{Bundles: []record.Bundle{s.bundle(owner, c)}, Claims: []accesstree.Claim{s.claim(owner, space)}, Writes: []record.Write{write}}
		return decode[[]record.Written](s.t, s.do(owner, record.Put, batch).Payload)[0].ID
	}
	whole := &record.Finish{Size: record.MinSegmentSize, Key: record.WrappedKey{Epoch: 1, Key: []byte("key")}}
	s.Version, s.Upload = put(s.File, s.Space, whole), put(s.File, s.Space, nil)
	for _, path := range []string{s.File, s.Space + "/a", s.Space + "/folder/deep/file", s.Space + "/z", s.Space + "/removed"} {
		put(path, s.Space, whole)
	}
	s.do(owner, record.SetSpace, record.SpaceChange{Access: s.at(owner, s.Space), KeepingChange: record.KeepingChange{KeepDeleted: new(record.Seconds(3600))}})
	s.do(owner, record.Remove, []record.Removal{{Access: record.Access{Path: s.Space + "/removed", Claim: s.claim(owner, s.Space)}}})
	s.do(owner, record.MakeFolder, record.Access{Path: s.Space + "/folder", Claim: s.claim(owner, s.Space)})
	file := record.Access{Path: s.File, Claim: s.claim(owner, s.Space)}
	upload := s.begin(owner, file)
	s.Multipart = upload.ID
	s.putPiece(owner, upload, 1, 1)
	s.Piece = s.putPiece(owner, upload, 2, 1)
	s.Bundle = s.bundle(owner, c)
}

// addMove leaves a disk of a second cluster on its way to a node that holds one of home's.
func (s *scene) addMove(admin *caller, home record.Cluster) {
	s.Node, s.OtherNode = "a1", "a2"
	if home.IndexOf(s.Node) < 0 {
		s.Node, s.OtherNode = s.OtherNode, s.Node
	}
	c := decode[record.Cluster](s.t, s.do(admin, record.OpenCluster, record.Placing{Code: "xor", Avoid: []string{s.Node}}).Payload)
	s.do(admin, record.DeclareLost, record.Named{Name: s.OtherNode})
	i := c.IndexOf(s.OtherNode)
	move := recordAt[record.Cluster](s.world, clusterKey(c.ID)).Disks[i].Move
	s.Move = record.MoveRef{DiskRef: record.DiskRef{Cluster: c.ID, Index: i}, Node: move.To, Since: move.Since}
	s.do(s.callers[s.OtherNode], record.ReturnNode, record.Return{Node: s.OtherNode, Last: true})
}

// entitled returns the actor whose request for a function succeeds.
func (s *scene) entitled(t testing.TB, function string) *caller {
	var refusals []error
	for _, c := range s.actors {
		o := s.simulate(c, function, s.requests[function])
		if o.Err == nil {
			return c
		}
		refusals = append(refusals, o.Err)
	}
	t.Fatalf("%s succeeds for nobody: %q", function, refusals)
	return nil
}
