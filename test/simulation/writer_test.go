package simulation

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

const (
	// A disk holds a few segments, so that clusters fill and others are opened.
	segmentSize = diskSize / 4
	// filesInSpace is few enough that puts often add a version.
	filesInSpace = 3
	putAttempts  = 3
)

var memberKey = seal.Keyring{}.With(seal.Key{1}).Public()

// writer is a member with a space in each of the world's codes, and the vault.
type writer struct {
	*identity
	world  *world
	tree   accesstree.Tree
	spaces []*space
	nonces uint64
}

type space struct {
	id    record.ID
	code  string
	claim accesstree.Claim
}

func (s *space) file(n int) record.Access {
	return record.Access{Path: fmt.Sprint(s.id, "/file", n), Claim: s.claim}
}

func (w *world) newWriter(org string, allowCrowding bool) *writer {
	m := &writer{identity: w.enrol("writer", org, pki.Client), world: w}
	for _, code := range w.codes {
		m.createSpace(record.NewSpace{Code: code, AllowCrowding: allowCrowding})
	}
	return m
}

// createSpace completes a request that has only the settings.
func (m *writer) createSpace(request record.NewSpace) *space {
	s := &space{id: record.ID{m.Org[0], byte(len(m.spaces))}, code: request.Code}
	leaves := []accesstree.Leaf{{Path: s.id.String(), Right: accesstree.Manage, Key: []byte("key")}}
	request.Name = fmt.Sprint(m.Org, len(m.spaces))
	request.Update = record.TreeUpdate{Principal: m.id, Pruned: m.tree.Encode(), Changes: leaves, Recipient: sha256.Sum256(memberKey), Epoch: 1}
	tx := endorse(m.world.ledger, m.identity, record.CreateSpace, request)
	must(m.world.ledger.commit(tx), tx.Err)
	m.gain(s, leaves)
	return s
}

// gain notes a space that the ledger has given the member leaves in.
func (m *writer) gain(gained *space, leaves []accesstree.Leaf) {
	m.tree = must(m.tree.Apply(leaves))
	m.spaces = append(m.spaces, gained)
	for _, s := range m.spaces {
		s.claim = accesstree.Claim{Proof: must(m.tree.Prove(s.id.String()))}
	}
}

// place returns the cluster that the ledger offers, or nil.
func (m *writer) place(request record.Placing) *cluster {
	l := m.world.ledger
	tx := endorse(l, m.identity, record.OpenCluster, request)
	l.commit(tx)
	return l.view.cluster(answerOf[record.ClusterRow](tx).ID)
}

// store sends a new segment to a cluster. It names the holders that did not sign.
func (m *writer) store(c *cluster) (b record.Bundle, failed []string) {
	m.nonces++
	sealed := record.Sealed{Size: segmentSize, Roots: make([]record.Hash, len(c.Disks))}
	binary.BigEndian.PutUint64(sealed.Nonce[:], m.nonces)
	b = record.Bundle{Cluster: c.ID, Generation: c.Generation, Segments: []record.Sealed{sealed}}
	id := m.segmentOf(b)
	for i, d := range c.Disks {
		signer := m.world.take(d.Node, c, shard{id, i})
		if signer == nil {
			failed = append(failed, d.Node)
			continue
		}
		digest := record.Acknowledgement(c.ID, c.Generation, i, []record.Held{{Segment: id, Size: sealed.Size}})
		b.Signatures = append(b.Signatures, signer.sign(digest))
	}
	return b, failed
}

// take offers a shard to a holder, and returns who signs for it, or nil.
func (w *world) take(holder string, c *cluster, s shard) *identity {
	if !w.answers(holder) {
		return nil
	}
	n := w.node(holder)
	if n == nil {
		return w.rogue.node(holder)
	}
	if !n.take(c, s) {
		return nil
	}
	return n.identity
}

func (m *writer) segmentOf(b record.Bundle) record.ID {
	return record.SegmentID(m.id, b.Segments[0].Nonce)
}

// record endorses a version of one segment.
func (m *writer) record(file record.Access, b record.Bundle) *transaction {
	finish := &record.Finish{Size: segmentSize, Key: record.WrappedKey{Epoch: 1, Key: []byte("key")}}
	write := record.Write{Path: file.Path, SegmentSize: segmentSize, Segments: [][2]int{{0, 0}}, Finish: finish}
	batch := record.PutBatch{Bundles: []record.Bundle{b}, Claims: []accesstree.Claim{file.Claim}, Writes: []record.Write{write}}
	return endorse(m.world.ledger, m.identity, record.Put, batch)
}

// put stores a version as an honest member does, avoiding the nodes that fail it.
// It reports whether the put was endorsed.
func (m *writer) put(s *space, file record.Access) bool {
	w := m.world
	request := record.Placing{Code: s.code, Need: segmentSize, Space: s.id}
	for range putAttempts {
		c := m.place(request)
		if c == nil {
			return false
		}
		b, failed := m.store(c)
		if len(failed) > 0 {
			request.Avoid = slices.Concat(request.Avoid, failed)
			continue
		}
		tx := m.record(file, b)
		unspreadable := w.oracle.unspreadable(c)
		tx.committed = func() {
			written := answerOf[[]record.Written](tx)[0]
			w.oracle.acknowledge(s, file, &version{id: written.ID, cluster: c.ID, segment: m.segmentOf(b)}, unspreadable)
		}
		w.deliver(tx)
		return len(tx.Writes) > 0
	}
	return false
}

func (m *writer) anyFile(d dice) (*space, record.Access) {
	s := oneOf(d, "space", m.spaces...)
	return s, s.file(d.between("file", 1, filesInSpace))
}

func (w *world) put(d dice) { w.writer.put(w.writer.anyFile(d)) }

func (w *world) remove(d dice) {
	_, file := w.writer.anyFile(d)
	tx := endorse(w.ledger, w.writer.identity, record.Remove, []record.Removal{{Access: file}})
	tx.committed = func() { w.oracle.forget(file) }
	w.deliver(tx)
}
