//go:build unix

package healing

import (
	"crypto/ecdsa"
	"crypto/rand"
	"encoding/binary"
	"encoding/json"
	"io"
	"maps"
	"math"
	"net"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network"
	h "github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
)

// dropper stands in for a node. It answers probes, signs for every shard, and keeps none.
type dropper struct {
	identity *pki.Identity
	signed   atomic.Int64
}

func (d *dropper) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch r.URL.Path {
	case nodeapi.RoutePing, nodeapi.RouteStatus:
		_ = json.NewEncoder(w).Encode(nodeapi.Pulse{Height: math.MaxUint32})
	case nodeapi.RouteStore:
		_, _ = w.Write(d.sign(r))
	default:
		http.NotFound(w, r)
	}
}

func (d *dropper) sign(r *http.Request) []byte {
	body, _ := io.ReadAll(r.Body)
	var head nodeapi.Store
	if len(body) < 4 || json.Unmarshal(body[4:][:binary.BigEndian.Uint32(body)], &head) != nil {
		return nil
	}
	var held []record.Held
	for _, s := range head.Shards {
		held = append(held, record.Held{Segment: record.SegmentID(r.Header.Get(nodeapi.CallerHeader), s.Nonce), Size: s.Size, Root: s.Root})
	}
	digest := record.Acknowledgement(head.Cluster, head.Generation, head.Index, held)
	signature, _ := ecdsa.SignASN1(rand.Reader, d.identity.Key, digest[:])
	d.signed.Add(1)
	return signature
}

func TestANodeThatSignsForShardsAndDropsThemIsReplaced(t *testing.T) {
	long.Only(t, "it waits out the spot checks, which package watch tests against fakes")
	t.Parallel()
	n := h.Start(t, network.Options{DiskSize: 1 << 20, LostAfter: 5 * time.Second})
	raw := n.RawNode("node3", "org3")
	cheat := &dropper{identity: h.Must(pki.LoadMSP(filepath.Join(n.Dir(), "node-identities", "node3"), "org3"))(t)}
	listener := h.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	server := &http.Server{Handler: cheat}
	go func() { _ = server.Serve(nodeapi.Secure(listener, cheat.identity)) }()
	t.Cleanup(func() { _ = server.Close() })
	n.Kill("node3")
	h.Check(t, submit(t, raw, record.EnrolNode, record.NodeEnrolment{Node: "node3", Address: listener.Addr().String()}))
	files := h.Spread(home, 40, 1<<20).Put(t, n.Fresh(user))
	if cheat.signed.Load() == 0 {
		t.Fatal("no shard went to node3")
	}

	s := awaitState(n, "node3", "lost")
	table := h.Must(raw.Nodes.Read(t.Context(), 0))(t)
	for _, row := range table.Nodes {
		causes := slices.Collect(maps.Values(row.Causes))
		if slices.Contains(causes, record.CauseSpotCheck) != (row.ID == "node3") {
			t.Errorf("%s is reported as %q", row.ID, causes)
		}
	}
	err := submit(t, raw, record.ReturnNode, record.Return{Node: "node3", Last: true})
	if !fault.Is(err, fault.Unavailable) || !strings.Contains(err.Error(), string(record.CauseSpotCheck)) {
		t.Errorf("its return gets %v", err)
	}
	if up := slices.DeleteFunc(s.Nodes, func(node gateway.NodeStatus) bool { return node.State != "up" }); len(up) != 5 {
		t.Errorf("only %+v are up", up)
	}
	n.Fsck()
	n.Kill("node1", "node4")
	files.Verify(t, n.Fresh(user))
}
