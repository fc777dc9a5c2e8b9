package upload_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway/internal/fakenet"
	"github.com/decstore/decstore/gateway/internal/upload"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func TestOneRefusingNodeFloodsNothing(t *testing.T) {
	// A put has this much on its way before it can know of a refusal.
	const inFlight = 5 * (fakenet.SegmentSize/2 + 1024)
	for name, test := range map[string]struct {
		fault fakenet.Fault
		want  fault.Kind
	}{
		"full":       {fakenet.Fault{Refuse: fault.Full}, fault.Full},
		"unwritable": {fakenet.Fault{Refuse: fault.Unavailable}, fault.Unavailable},
		"broken":     {fakenet.Fault{Refuse: fault.Internal}, fault.Unavailable},
	} {
		scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
			n.SetFault("node1", test.fault)
			uploader := n.Uploader(t, upload.NewMemory())
			for range 3 {
				_, err := uploader.Put(t.Context(), path, bytes.NewReader(fakenet.Content(8*fakenet.SegmentSize)), upload.Options{})
				if !fault.Is(err, test.want) || !strings.Contains(err.Error(), "node1") {
					t.Errorf("%s: got %v", name, err)
				}
			}
			if clusters, left := len(n.Clusters()), n.Traffic("node2").StoredBytes; clusters > 2 || left > inFlight {
				t.Errorf("%s: three refused puts opened %d clusters, and left %d bytes on another node", name, clusters, left)
			}

			n.SetFault("node1", fakenet.Fault{})
			const size = 20 * fakenet.SegmentSize // more than two clusters take
			if _, err := uploader.Put(t.Context(), path, bytes.NewReader(fakenet.Content(size)), upload.Options{}); err != nil {
				t.Errorf("%s: once the node is mended: %v", name, err)
			}
		})
	}
}

func TestAPausedNodeIsPassedOverAfterOthersHaveRefused(t *testing.T) {
	scenario(t, 4, func(t *testing.T, n *fakenet.Network) {
		full, _ := n.OpenCluster(record.Placing{Code: erasure.Default, Avoid: []string{"node3"}})
		n.Fill(full.ID)
		n.SetFault("node3", fakenet.Fault{Hang: true})
		start := time.Now()
		mustPut(t, n, 10)
		if took := time.Since(start); took > 5*time.Second {
			t.Errorf("the put waited %s for the node", took)
		}
	})
}

func TestANodeOnAStuckPeerLeavesNoRunOfClusters(t *testing.T) {
	behind := fakenet.Fault{Refuse: fault.Stale}
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		n.SetFault("node1", behind)
		err := put(t, n, 10)
		if !fault.Is(err, fault.Unavailable) || !strings.Contains(err.Error(), "node1") || len(n.Clusters()) > 2 {
			t.Errorf("with no other node: %v, after opening %d clusters", err, len(n.Clusters()))
		}
	})
	scenario(t, 4, func(t *testing.T, n *fakenet.Network) {
		n.SetFault("node1", behind)
		mustPut(t, n, 10)
		if len(n.Clusters()) != 2 {
			t.Errorf("passing over the node opened %d clusters", len(n.Clusters()))
		}
	})
}

func TestAStuckPeerOfTheClientLeavesNoRunOfClusters(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		for _, node := range []string{"node1", "node2", "node3"} {
			n.SetFault(node, fakenet.Fault{Refuse: fault.Stale})
		}
		if err := put(t, n, 10); !fault.Is(err, fault.Unavailable) || len(n.Clusters()) > 2 {
			t.Errorf("%v, after opening %d clusters", err, len(n.Clusters()))
		}
	})
}

func TestFullClustersThatTheLedgerStillNamesArePassedOver(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		const full = 10
		for range full {
			cluster, _ := n.OpenCluster(record.Placing{Code: erasure.Default})
			n.Fill(cluster.ID)
		}
		mustPut(t, n, fakenet.SegmentSize)
		if len(n.Clusters()) != full+1 {
			t.Errorf("there are %d clusters", len(n.Clusters()))
		}
	})
}
