package gateway

import (
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/internal/shard"
)

// Receipt says that a member stored a document in a block, and lets any member who
// has the document check that. It discloses that one version's data key, so keep it
// as secret as the document. Decoding it from JSON refuses a missing or unknown field.
type Receipt = audit.Receipt

// ReadReceipt reads a receipt's JSON, saved as UTF-8 or UTF-16. What is not a receipt is ErrInvalid.
func ReadReceipt(r io.Reader) (Receipt, error) { return audit.ReadReceipt(r) }

// Verification is the outcome of Verify.
type Verification struct {
	// Valid says that the ledger bears out every field of the receipt for this very document.
	Valid bool `json:"valid"`
	// Differences says otherwise what does not match.
	Differences []string `json:"differences"`
}

// Receipt returns a receipt for a version of the file at path; 0 is the latest. It
// needs the right to read, and downloads nothing.
func (c *Client) Receipt(ctx context.Context, path string, version int) (Receipt, error) {
	f, err := c.Open(ctx, path, version)
	if err != nil {
		return Receipt{}, err
	}
	sealed, err := f.sealedHash(ctx)
	if err != nil {
		return Receipt{}, about(path, err)
	}
	v := f.version
	r := Receipt{Tx: v.Tx, Version: v.Number, Code: v.Code, SegmentSize: v.SegmentSize, Key: hex.EncodeToString(f.key[:]), Sealed: sealed.String()}
	r, recorded, err := c.recorded(ctx, r, v.Fingerprint)
	if err == nil && recorded != v.Shape.Fingerprint(sealed) {
		err = fault.New(fault.Damaged, "the ledger's records of version %d do not agree with its block", v.Number)
	}
	if err != nil {
		return Receipt{}, about(path, err)
	}
	return r, nil
}

// sealedHash folds the roots that the ledger has for the version's segments.
func (f *File) sealedHash(ctx context.Context) (chain record.Hash, err error) {
	l := f.where
	for page := 0; page*record.PartsPage < f.version.Segments(); page++ {
		if page > 0 {
			err := f.c.reach(ctx, f.names, accesstree.Read, func(t target) (err error) {
				l, err = f.c.locate(ctx, t, f.version.Number, page)
				return err
			})
			if err != nil {
				return chain, err
			}
		}
		if l.Version.ID != f.version.ID {
			return chain, fault.New(fault.NotFound, "the file was moved or removed meanwhile")
		}
		for _, roots := range l.Roots {
			chain = record.Chain(chain, roots)
		}
	}
	return chain, nil
}

// recorded finds the put in r's transaction that has the fingerprint or is at r's path
// and version. It returns r with every field that the block gives replaced, and the
// put's fingerprint; or fault.NotFound.
func (c *Client) recorded(ctx context.Context, r Receipt, fingerprint record.Hash) (Receipt, record.Hash, error) {
	conn, err := c.dir.Connection()
	if err != nil {
		return r, record.Hash{}, err
	}
	block, err := c.ledger.BlockOf(ctx, r.Tx)
	if err != nil {
		return r, record.Hash{}, err
	}
	deeds, err := audit.Deeds(block, conn.Chaincode)
	if err != nil {
		return r, record.Hash{}, err
	}
	deed, act, err := findPut(deeds, r, fingerprint)
	if err != nil {
		return r, record.Hash{}, err
	}
	r.Format, r.Channel, r.Chaincode = audit.ReceiptFormat, conn.Channel, conn.Chaincode
	r.Block, r.BlockHash = block.GetHeader().GetNumber(), audit.HeaderHash(block).String()
	r.Time, r.Member, r.Org = deed.Time.Format(time.RFC3339Nano), deed.Actor, deed.Org
	r.OpaquePath, r.Version, r.Size = act.Path, act.Version, act.Size
	r.Space, err = c.spaceName(ctx, act.Path)
	return r, act.Fingerprint, err
}

// findPut has to choose, since concurrent puts share a transaction.
func findPut(deeds []audit.Deed, r Receipt, fingerprint record.Hash) (audit.Deed, record.Act, error) {
	i := slices.IndexFunc(deeds, func(d audit.Deed) bool { return d.Tx == r.Tx })
	if i < 0 {
		return audit.Deed{}, record.Act{}, fault.New(fault.NotFound, "the transaction is invalid, or stored nothing")
	}
	placed := func(a record.Act) bool { return a.Path == r.OpaquePath && a.Version == r.Version }
	same := func(a record.Act) bool { return a.Fingerprint == fingerprint }
	for _, matches := range []func(record.Act) bool{func(a record.Act) bool { return placed(a) && same(a) }, same, placed} {
		for _, act := range deeds[i].Acts {
			if act.Action == record.ActPut && matches(act) {
				return deeds[i], act, nil
			}
		}
	}
	return audit.Deed{}, record.Act{}, fault.New(fault.NotFound, "the transaction did not store what the receipt describes")
}

// Verify checks every field of a receipt against the ledger of the member's own
// organisation, then seals the document again and compares the result. It needs no
// grant and no node, and works after the file has been renamed or removed. A mismatch
// is in the result; an error means that the check could not be made.
func (c *Client) Verify(ctx context.Context, document io.Reader, r Receipt) (Verification, error) {
	if _, err := c.ownRecord(ctx); err != nil {
		return Verification{}, err
	}
	differences, err := c.checkReceipt(ctx, r)
	if err == nil && len(differences) == 0 {
		differences, err = checkDocument(ctx, document, r)
	}
	if err != nil {
		return Verification{}, err
	}
	return Verification{len(differences) == 0, append([]string{}, differences...)}, nil
}

// hashField reads a field of 32 bytes, and reports whether it has its one spelling.
func hashField(text string) (h record.Hash, ok bool) {
	err := h.UnmarshalText([]byte(text))
	return h, err == nil && h.String() == text
}

func (c *Client) checkReceipt(ctx context.Context, r Receipt) (differences []string, err error) {
	parse := func(name, text string) record.Hash {
		h, ok := hashField(text)
		if !ok {
			differences = append(differences, name+": it is not 64 lower-case hexadecimal digits")
		}
		return h
	}
	_, key, sealed := parse("tx", r.Tx), seal.Key(parse("key", r.Key)), parse("sealed", r.Sealed)
	if len(differences) > 0 {
		return differences, nil
	}
	shape := record.Shape{Size: r.Size, Code: r.Code, SegmentSize: r.SegmentSize, KeyHash: key.Hash()}
	shown, fingerprint, err := c.recorded(ctx, r, shape.Fingerprint(sealed))
	if fault.Is(err, fault.NotFound) {
		return []string{"tx: " + err.Error()}, nil
	}
	if err != nil {
		return nil, err
	}
	differences = r.Differences(shown)
	if shape.Size = shown.Size; shape.Fingerprint(sealed) != fingerprint {
		differences = append(differences, "key, code, segment_size or sealed: together they do not give the fingerprint on the ledger")
	}
	return differences, nil
}

// checkDocument takes a receipt that the ledger has borne out.
func checkDocument(ctx context.Context, document io.Reader, r Receipt) ([]string, error) {
	code, err := erasure.Parse(r.Code)
	if err != nil {
		return nil, err
	}
	if r.SegmentSize%(shard.Layout{Code: code}).StripeSize() != 0 {
		return []string{"segment_size: the writer cut the document inside a stripe, which no release does"}, nil
	}
	key, _ := hashField(r.Key)
	sealed, size, err := reseal(ctx, newCutter(io.LimitReader(document, r.Size+1), code, r.SegmentSize, r.Size), seal.Key(key))
	switch {
	case err != nil:
		return nil, err
	case size > r.Size:
		return []string{fmt.Sprintf("document: it is longer than the %d bytes that were stored", r.Size)}, nil
	case size < r.Size:
		return []string{fmt.Sprintf("document: it has %d bytes, and %d were stored", size, r.Size)}, nil
	case sealed.String() != r.Sealed:
		return []string{"document: it has the size that was stored, but other contents"}, nil
	}
	return nil, nil
}

// reseal does to a document what Put does, and keeps only the hash.
func reseal(ctx context.Context, cut *cutter, key seal.Key) (chain record.Hash, size int64, err error) {
	stream := seal.NewStream(key)
	more, err := cut.more()
	for more && err == nil {
		var s *segment
		if s, err = cut.next(ctx); err == nil {
			err = s.encode(stream)
			s.free(true)
			chain, size, more = record.Chain(chain, s.roots), size+int64(s.layout.Size), !s.last
		}
	}
	return chain, size, err
}
