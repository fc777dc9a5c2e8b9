package upload_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/fakenet"
	"github.com/decstore/decstore/gateway/internal/upload"
	"github.com/decstore/decstore/internal/ledger/ledgertest"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Sealing is deterministic, so two segments with the same bytes, key and nonces have the same roots.
func TestAPieceThatIsSentAgainSharesNoKeyAndNonce(t *testing.T) {
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		uploader := n.Uploader(t, upload.NewMemory())
		keys := seal.Keyring{}.With(seal.Key{1})
		begun := record.Multipart{ID: record.NewID(), Writer: uploader.Member, MultipartTerms: record.MultipartTerms{SegmentSize: fakenet.SegmentSize}}
		ledgertest.Handle(n.Fake, record.Pieces, func(q record.PiecesQuery) (record.PiecePage, error) {
			begun.Path = q.Path
			return record.PiecePage{Multipart: begun}, nil
		})
		var roots [][]record.Hash
		ledgertest.Handle(n.Fake, record.Put, func(batch record.PutBatch) ([]record.Written, error) {
			for _, at := range batch.Writes[0].Segments {
				roots = append(roots, batch.Bundles[at[0]].Segments[at[1]].Roots)
			}
			return n.Put(batch)
		})
		m := must((&upload.Multiparts{Uploader: uploader, Paths: n, Keys: keys}).Open(t.Context(), path, begun.ID.String()))

		common := fakenet.Content(fakenet.SegmentSize)
		for attempt, end := range []string{"one", "two"} {
			content := append(slices.Clone(common), end...)
			piece := must(m.Put(t.Context(), 1, bytes.NewReader(content), upload.PieceOptions{}))
			recorded := record.ChainPiece(record.Hash{}, record.Chain(record.Chain(record.Hash{}, roots[2*attempt]), roots[2*attempt+1]))
			shape := record.Shape{Code: "xor", SegmentSize: fakenet.SegmentSize}
			again, _, err := upload.Reseal(t.Context(), upload.NewMemory(), bytes.NewReader(content), shape, record.PieceList{piece.PieceRef}, keys.MultipartKey(begun.Path, begun.Salt))
			if err != nil || again != recorded {
				t.Fatalf("the same key does not give the same roots: %v", err)
			}
		}
		if slices.ContainsFunc(roots[0], func(root record.Hash) bool { return slices.Contains(roots[2], root) }) {
			t.Error("the segment that both attempts have was sealed alike")
		}
	})
}

func TestAMultipartUploadIsAbandonedAWeekAfterItsLastPiece(t *testing.T) {
	const day = 24 * time.Hour
	scenario(t, 3, func(t *testing.T, n *fakenet.Network) {
		start := time.Now()
		empty := record.Multipart{ID: record.ID{1}, Time: start}
		busy := record.Multipart{ID: record.ID{2}, Time: start}
		open := []record.Multipart{empty, busy}
		ledgertest.Handle(n.Fake, record.Uploads, func(record.AccessPage) (none record.Rows[record.Upload], _ error) { return none, nil })
		ledgertest.Handle(n.Fake, record.Multiparts, func(record.AccessPage) (record.Rows[record.Multipart], error) {
			return record.Rows[record.Multipart]{Rows: open}, nil
		})
		ledgertest.Handle(n.Fake, record.Pieces, func(q record.PiecesQuery) (record.PiecePage, error) {
			if q.ID == empty.ID {
				return record.PiecePage{}, nil
			}
			// The later piece is on the second page.
			piece := record.Piece{PieceRef: record.PieceRef{Number: q.After + 1}, Time: start.Add(time.Duration(q.After) * 3 * day)}
			return record.PiecePage{Pieces: []record.Piece{piece}, More: q.After == 0}, nil
		})
		ledgertest.Handle(n.Fake, record.AbortUpload, func(ref record.UploadRef) (record.None, error) {
			open = slices.DeleteFunc(open, func(m record.Multipart) bool { return m.ID == ref.ID })
			return record.None{}, nil
		})
		unfinished := upload.NewUnfinished(t.Context(), n, t.TempDir())
		for _, step := range []struct{ days, left int }{{7, 2}, {8, 1}, {10, 1}, {11, 0}} {
			time.Sleep(time.Until(start.Add(time.Duration(step.days) * day)))
			must(unfinished.AbortUnder(t.Context(), access.Target{}, day))
			if len(open) != step.left {
				t.Errorf("after %d days %d uploads are left", step.days, len(open))
			}
		}
	})
}
