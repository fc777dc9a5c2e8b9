//go:build unix

package healing

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network"
	h "github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
)

// stall announces the largest store at a node of the test's network, and sends no shard.
// It does so again whenever it is cut off, until the test ends.
func stall(t *testing.T, n *h.Net, member, address string, c record.Cluster, index int) {
	t.Helper()
	_, _, id, err := profile.Dir(n.Dir()).Identity(member)
	h.Check(t, err)
	head := nodeapi.Store{
		DiskRef: record.DiskRef{Cluster: c.ID, Index: index}, Generation: c.Generation,
		Shards: []nodeapi.Shard{{Size: 64 << 20}, {Size: 64 << 20}, {Size: 15<<20 + 800<<10}},
	}
	data := h.Must(json.Marshal(head))(t)
	request := fmt.Sprintf("POST %s HTTP/1.1\r\nHost: node\r\n%s: %s\r\nContent-Length: 80000000\r\n\r\n%s%s",
		nodeapi.RouteStore, nodeapi.CallerHeader, member, binary.BigEndian.AppendUint32(nil, uint32(len(data))), data)
	dialer := tls.Dialer{Config: &tls.Config{Certificates: []tls.Certificate{id.TLS()}, InsecureSkipVerify: true}}
	go func() {
		for {
			conn, err := dialer.DialContext(t.Context(), "tcp", address)
			if err != nil {
				return
			}
			stop := context.AfterFunc(t.Context(), func() { _ = conn.Close() })
			_, _ = io.WriteString(conn, request)
			_, _ = conn.Read(make([]byte, 1))
			stop()
			_ = conn.Close()
		}
	}()
}

func TestOneMembersRequestsCostTheOthersNothing(t *testing.T) {
	t.Parallel()
	n := h.Start(t, network.Options{Nodes: 3})
	const greedy = "user1@org3"
	raw := n.RawAs(greedy)
	status := n.AwaitHealthy()

	t.Run("refused reads", func(t *testing.T) {
		long.Only(t, "it sends 120 MB of requests")
		const heap = "go_memstats_heap_sys_bytes"
		node := status.Nodes[0]
		before := metric(t, node, heap)
		for i := range 80 {
			tooLong := []nodeapi.Read{{Path: fmt.Sprint(i, strings.Repeat("x", 1_000_000))}, {Path: "short"}}
			_, err := raw.Nodes.ReadShort(t.Context(), node.ID, tooLong)
			h.Refused(t, "a path of a megabyte", err, fault.Invalid)

			unproved := make([]nodeapi.Read, nodeapi.MaxShortReads)
			for j := range unproved {
				unproved[j].Path = fmt.Sprintf("%s/%d-%d%s", record.ID{}, i, j, strings.Repeat("x", 8000))
			}
			h.Refused(t, "a read with no proof", h.Must(raw.Nodes.ReadShort(t.Context(), node.ID, unproved))(t)[0].Err, fault.Denied)
		}
		if grown := metric(t, node, heap) - before; grown > 48<<20 {
			t.Errorf("120 MB of refused requests grew the node's heap by %.0f MB", grown/1e6)
		}
	})

	t.Run("stalled stores", func(t *testing.T) {
		c := clusters(t, raw)[0].Cluster
		for index, d := range c.Disks {
			for range 4 {
				stall(t, n, greedy, nodeIn(status, d.Node).Address, c, index)
			}
		}
		// Its own store waits behind them, which shows that they hold all that it may have.
		h.Eventually(t, func() error {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			head := nodeapi.Store{DiskRef: record.DiskRef{Cluster: c.ID}, Generation: c.Generation, Shards: []nodeapi.Shard{{Size: 1 << 20}}}
			if _, err := raw.Nodes.Store(ctx, c.Disks[0].Node, head, nil); ctx.Err() == nil {
				return fmt.Errorf("the member's next store was taken up: %w", err)
			}
			return nil
		})
		for _, member := range []string{"user1@org2", "user2@org3"} {
			files := h.Files{"/" + strings.Replace(member, "@", "-", 1) + "/file": 3 << 20}
			files.Put(t, n.Fresh(member)).Verify(t, n.As(member))
		}
	})
}
