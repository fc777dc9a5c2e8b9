package inspect

import (
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/download"
	"github.com/decstore/decstore/gateway/internal/upload"
	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/internal/shard"
)

// Opener finds a version of a file, with its key. See download.Downloader.
type Opener interface {
	Open(ctx context.Context, path string, version int) (*download.File, error)
}

// Receipts makes and verifies receipts.
type Receipts struct {
	Network
	Files Opener
	// Memory is what sealing a document again may use.
	Memory *upload.Memory
}

// Make returns a receipt for a version of the file at path; 0 is the latest.
func (rs *Receipts) Make(ctx context.Context, path string, version int) (audit.Receipt, error) {
	rs.Ledger.RaiseFloor(ctx)
	f, err := rs.Files.Open(ctx, path, version)
	if err != nil {
		return audit.Receipt{}, err
	}
	sealed, err := f.SealedHash(ctx)
	if err != nil {
		return audit.Receipt{}, access.PathError(path, err)
	}
	v := f.Version
	r := audit.Receipt{Tx: v.Tx, Version: v.Number, Code: v.Code, SegmentSize: v.SegmentSize, Key: hex.EncodeToString(f.Key[:]), Sealed: sealed.String()}
	if r.Parts, err = partsField(ctx, f); err != nil {
		return audit.Receipt{}, access.PathError(path, err)
	}
	block, err := rs.Ledger.BlockOf(ctx, r.Tx)
	if err != nil {
		return audit.Receipt{}, access.PathError(path, err)
	}
	r, recorded, err := rs.fromBlock(ctx, block, r, v.Fingerprint)
	if err == nil && recorded != v.Shape.Fingerprint(sealed) {
		err = fault.New(fault.Damaged, "the ledger's records of version %d do not agree with its block", v.Number)
	}
	if err != nil {
		return audit.Receipt{}, access.PathError(path, err)
	}
	return r, nil
}

func partsField(ctx context.Context, f *download.File) (string, error) {
	list, err := f.List(ctx)
	if err != nil || len(list) == 0 {
		return "", err
	}
	text, err := list.MarshalText()
	return string(text), err
}

// shapeOf returns what a receipt says of how its document was sealed.
func shapeOf(r audit.Receipt, key seal.Key) (shape record.Shape, list record.PieceList, err error) {
	shape = record.Shape{Size: r.Size, Code: r.Code, SegmentSize: r.SegmentSize, KeyHash: key.Hash()}
	if r.Parts == "" || r.SegmentSize <= 0 { // No fingerprint has such a size.
		return shape, nil, nil
	}
	if err := list.UnmarshalText([]byte(r.Parts)); err != nil {
		return shape, nil, err
	}
	if len(list) == 0 {
		return shape, nil, fault.New(fault.Invalid, "the list is empty")
	}
	shape.Pieces = list.Shape(r.Code, r.SegmentSize, shape.KeyHash).Pieces
	return shape, list, nil
}

// fromBlock finds the put in r's transaction that has the fingerprint or is at r's path
// and version. It returns r with every field that the block gives replaced, and the
// put's fingerprint; or fault.NotFound.
func (rs *Receipts) fromBlock(ctx context.Context, block *common.Block, r audit.Receipt, fingerprint record.Hash) (audit.Receipt, record.Hash, error) {
	deeds, err := audit.Deeds(block, rs.Chaincode)
	if err != nil {
		return r, record.Hash{}, err
	}
	deed, act, err := findPut(deeds, r, fingerprint)
	if err != nil {
		return r, record.Hash{}, err
	}
	r.Format = audit.ReceiptFormat
	if r.Parts != "" {
		r.Format = audit.PartsReceiptFormat
	}
	r.Channel = rs.Channel
	r.Chaincode = rs.Chaincode
	r.Block = block.GetHeader().GetNumber()
	r.BlockHash = audit.HeaderHash(block).String()
	r.Time = deed.Time.Format(time.RFC3339Nano)
	r.Member = deed.Actor
	r.Org = deed.Org
	r.OpaquePath = act.Path
	r.Version = act.Version
	r.Size = act.Size
	r.Space, err = spaceName(ctx, rs.Ledger, act.Path)
	return r, act.Fingerprint, err
}

// findPut has to choose, since concurrent puts share a transaction.
func findPut(deeds []audit.Deed, r audit.Receipt, fingerprint record.Hash) (audit.Deed, record.Act, error) {
	i := slices.IndexFunc(deeds, func(d audit.Deed) bool { return d.Tx == r.Tx })
	if i < 0 {
		return audit.Deed{}, record.Act{}, fault.New(fault.NotFound, "the transaction is invalid, or stored nothing")
	}
	samePlace := func(a record.Act) bool { return a.Path == r.OpaquePath && a.Version == r.Version }
	sameContent := func(a record.Act) bool { return a.Fingerprint == fingerprint }
	both := func(a record.Act) bool { return samePlace(a) && sameContent(a) }
	for _, matches := range []func(record.Act) bool{both, sameContent, samePlace} {
		for _, act := range deeds[i].Acts {
			if act.Action == record.ActPut && matches(act) {
				return deeds[i], act, nil
			}
		}
	}
	return audit.Deed{}, record.Act{}, fault.New(fault.NotFound, "the transaction did not store what the receipt describes")
}

// Verify checks a receipt against the ledger and then against the document, and returns
// what does not match. An error means that the check could not be made.
func (rs *Receipts) Verify(ctx context.Context, document io.Reader, r audit.Receipt) ([]string, error) {
	rs.Ledger.RaiseFloor(ctx)
	if _, err := access.ActiveMember(ctx, rs.Ledger, rs.Member); err != nil {
		return nil, err
	}
	differences, err := rs.checkFields(ctx, r)
	if err != nil || len(differences) > 0 {
		return differences, err
	}
	return rs.checkDocument(ctx, document, r)
}

// hashField reads a field of 32 bytes, and reports whether it has its one spelling.
func hashField(text string) (h record.Hash, ok bool) {
	err := h.UnmarshalText([]byte(text))
	return h, err == nil && h.String() == text
}

func (rs *Receipts) checkFields(ctx context.Context, r audit.Receipt) ([]string, error) {
	var differences []string
	parse := func(name, text string) record.Hash {
		h, ok := hashField(text)
		if !ok {
			differences = append(differences, name+": it is not 64 lower-case hexadecimal digits")
		}
		return h
	}
	parse("tx", r.Tx)
	key := seal.Key(parse("key", r.Key))
	sealed := parse("sealed", r.Sealed)
	shape, _, err := shapeOf(r, key)
	if err != nil {
		differences = append(differences, "parts: "+err.Error())
	}
	if len(differences) > 0 {
		return differences, nil
	}
	shown, fingerprint, err := rs.lookUp(ctx, r, shape.Fingerprint(sealed))
	if fault.Is(err, fault.NotFound) {
		return []string{"tx: " + err.Error()}, nil
	}
	if err != nil {
		return nil, err
	}
	differences = r.Differences(shown)
	shape.Size = shown.Size // A wrong size has been named already.
	if shape.Fingerprint(sealed) != fingerprint {
		suspects := "key, code, segment_size or sealed"
		if r.Parts != "" {
			suspects = "parts, " + suspects
		}
		differences = append(differences, suspects+": together they do not give the fingerprint on the ledger")
	}
	return differences, nil
}

// lookUp is fromBlock for a receipt that may be false. A missing transaction counts against
// the receipt only if the ledger has reached the block that the receipt names.
func (rs *Receipts) lookUp(ctx context.Context, r audit.Receipt, fingerprint record.Hash) (audit.Receipt, record.Hash, error) {
	// The height comes first, since the block may arrive between the two questions.
	height, err := rs.Ledger.Height(ctx)
	if err != nil {
		return r, record.Hash{}, err
	}
	block, err := rs.Ledger.BlockOf(ctx, r.Tx)
	if fault.Is(err, fault.NotFound) && r.Block >= height {
		err = fault.New(fault.Unavailable,
			"the receipt names block %d, and your organisation's ledger ends at block %d: either its peers are behind, or the receipt is false", r.Block, height-1)
	}
	if err != nil {
		return r, record.Hash{}, err
	}
	return rs.fromBlock(ctx, block, r, fingerprint)
}

// checkDocument takes a receipt that the ledger has borne out.
func (rs *Receipts) checkDocument(ctx context.Context, document io.Reader, r audit.Receipt) ([]string, error) {
	code, err := erasure.Parse(r.Code)
	if err != nil {
		return nil, err
	}
	if r.SegmentSize%(shard.Layout{Code: code}).StripeSize() != 0 {
		return []string{"segment_size: the writer cut the document inside a stripe, which no release does"}, nil
	}
	key, _ := hashField(r.Key)
	shape, list, err := shapeOf(r, seal.Key(key))
	if err != nil {
		return nil, err
	}
	sealed, size, err := upload.Reseal(ctx, rs.Memory, io.LimitReader(document, r.Size+1), shape, list, seal.Key(key))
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
