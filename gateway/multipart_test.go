//go:build unix

package gateway_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/engines"
	"github.com/decstore/decstore/gateway/internal/upload"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/long"
)

// Through S3 this would take 49 GiB, since it allows only the last part to be small.
func TestAVersionOfTenThousandParts(t *testing.T) {
	long.Only(t, "it stores 10,000 parts")
	const path = "/user1-org1/parts"
	n := harness.Start(t, network.Options{Nodes: 3})
	client := n.As("user1@org1")
	multiparts := client.Engines(engines.Key{}).Multiparts
	begun := harness.Must(multiparts.Begin(t.Context(), path, nil))(t)
	m := harness.Must(multiparts.Open(t.Context(), path, begun.ID))(t)
	contents := make([][]byte, record.MaxPieces)
	list := make(record.PieceList, record.MaxPieces)
	var puts errgroup.Group
	puts.SetLimit(128)
	for i := range contents {
		contents[i] = harness.Content(fmt.Sprint(i), 1+i%50)
		puts.Go(func() error {
			sums := &gateway.Attributes{Checksums: map[string]string{"as long as S3's": fmt.Sprintf("%0100d", i)}}
			piece, err := m.Put(t.Context(), i+1, bytes.NewReader(contents[i]), upload.PieceOptions{Attributes: sums})
			list[i] = piece.PieceRef
			return err
		})
	}
	harness.Check(t, puts.Wait())
	if sent, more, err := m.Pieces(t.Context(), 0, record.MaxPieces); len(sent) != len(list) || more {
		t.Fatalf("%d parts are listed: %v", len(sent), err)
	}
	start := time.Now()
	harness.Must(m.Complete(t.Context(), list, upload.Options{}))(t)
	t.Logf("completing takes %s", time.Since(start))

	whole := slices.Concat(contents...)
	f := harness.Must(client.Open(t.Context(), path, 0))(t)
	for offset := 0; offset < len(whole); offset += len(whole) / 40 {
		var got bytes.Buffer
		harness.Check(t, f.WriteRange(t.Context(), &got, int64(offset), 200))
		if !bytes.Equal(got.Bytes(), whole[offset:min(len(whole), offset+200)]) {
			t.Fatalf("the bytes from %d on are wrong", offset)
		}
	}
	saved := harness.Must(json.Marshal(harness.Must(client.Receipt(t.Context(), path, 0))(t)))(t)
	receipt := harness.Must(gateway.ReadReceipt(bytes.NewReader(saved)))(t)
	if result := harness.Must(n.As("user1@org3").Verify(t.Context(), bytes.NewReader(whole), receipt))(t); !result.Valid {
		t.Errorf("a receipt of %d bytes does not verify: %q", len(saved), result.Differences)
	}

	before := harness.Must(client.Check(t.Context(), false))(t)
	harness.Must(client.Remove(t.Context(), path, gateway.RemoveOptions{}))(t)
	harness.Must(client.Scrub(t.Context()))(t)
	after := harness.Must(client.Check(t.Context(), false))(t)
	if before.Shards != 3*record.MaxPieces || after.Shards != 0 || len(before.Faults)+len(after.Faults) > 0 {
		t.Errorf("fsck finds %+v, and after the removal %+v", before, after)
	}
}
