package files

import (
	"cmp"
	"slices"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/keeping"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/orgs"
	"github.com/decstore/decstore/chaincode/internal/quotas"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// batch is one transaction's puts.
type batch struct {
	t       *state.Tx
	bundles []bundle
	// folders holds the ancestors of the files written so far, which scans do not see.
	folders map[string]bool
	purger  *catalog.Purger
}

// Put records the writes of concurrent puts. Each succeeds or fails by itself.
func Put(t *state.Tx, in record.PutBatch) ([]record.Written, error) {
	if err := checkPutBatch(in); err != nil {
		return nil, err
	}
	prefetchPut(t, in)
	if _, err := members.AsMember(t); err != nil {
		return nil, err
	}
	b := batch{t: t, folders: map[string]bool{}, purger: catalog.NewPurger(t)}
	for _, signed := range in.Bundles {
		b.bundles = append(b.bundles, checkBundle(t, signed))
	}
	results := make([]record.Written, len(in.Writes))
	for i, w := range in.Writes {
		err := b.write(w, in.Claims[w.Claim], &results[i])
		if err == nil {
			continue
		}
		if len(in.Writes) == 1 && results[i].Resend == nil {
			return nil, err
		}
		results[i].Error = fault.Encode(err)
	}
	return results, nil
}

// prefetchPut reads in two round trips nearly all that a batch will need.
func prefetchPut(t *state.Tx, in record.PutBatch) {
	guess := t.Caller.Likely
	keys := writerKeys(t, in)
	for _, b := range in.Bundles {
		keys = append(keys, clusters.Key(b.Cluster))
	}
	for _, w := range in.Writes {
		keys = append(keys, catalog.Key(w.Path))
		for _, folder := range catalog.Ancestors(w.Path) {
			keys = append(keys, catalog.Key(folder))
		}
	}
	t.Prefetch(keys)
	keys = nil
	if members.CallerName(t) != guess {
		keys = writerKeys(t, in)
	}
	for _, w := range in.Writes {
		id, _ := record.SpaceOf(w.Path)
		if t.Fetched(spaces.Key(id)) {
			keys = append(keys, orgs.Key(spaces.Owner(spaces.Get(t, id))))
		}
	}
	for _, b := range in.Bundles {
		if c := clusters.Get(t, b.Cluster); c != nil {
			for _, d := range c.Disks {
				keys = append(keys, nodes.Key(d.Node))
			}
		}
	}
	t.Prefetch(keys)
}

// writerKeys returns the keys of a batch that depend on the caller's name.
func writerKeys(t *state.Tx, in record.PutBatch) []string {
	var keys []string
	for _, claim := range in.Claims {
		keys = append(keys, access.ClaimKeys(t, claim)...)
	}
	for _, w := range in.Writes {
		for _, ref := range w.Segments {
			b := in.Bundles[ref[0]]
			id := record.SegmentID(t.Caller.Likely, b.Segments[ref[1]].Nonce)
			keys = append(keys, clusters.SegmentKey(record.Part{Cluster: b.Cluster, Segment: id}))
		}
	}
	return keys
}

// checkPutBatch checks the batch's size and that its parts refer to one another.
func checkPutBatch(in record.PutBatch) error {
	dangling := func(ref [2]int) bool {
		return ref[0] < 0 || ref[0] >= len(in.Bundles) || ref[1] < 0 || ref[1] >= len(in.Bundles[ref[0]].Segments)
	}
	used := 0
	for _, w := range in.Writes {
		if _, err := record.SpaceOf(w.Path); err != nil {
			return err
		}
		if slices.ContainsFunc(w.Segments, dangling) || w.Claim < 0 || w.Claim >= len(in.Claims) {
			return fault.New(fault.Invalid, "a write refers to a segment or claim that the request lacks")
		}
		used += len(w.Segments)
	}
	sent := 0
	for _, b := range in.Bundles {
		sent += len(b.Segments)
	}
	return cmp.Or(
		state.CheckBatch(max(len(in.Writes), len(in.Bundles), len(in.Claims)), record.MaxBatch),
		state.CheckBatch(used, record.MaxSegments),
		// A bundle is signed whole, so it may carry segments that other batches record.
		state.CheckBatch(sent, 4*record.MaxSegments),
	)
}

// write checks everything before it changes anything, since the other writes of
// its batch go ahead if it fails.
func (b *batch) write(w record.Write, claim accesstree.Claim, result *record.Written) error {
	t := b.t
	at := record.Access{Path: w.Path, Claim: claim}
	space, err := access.Authorise(t, at, accesstree.Add)
	if err != nil {
		return err
	}
	up, err := continueUpload(t, w)
	if err != nil {
		return err
	}
	if err := checkBundles(w, b.bundles, space, result); err != nil {
		return err
	}
	parts, segments, err := b.newSegments(w, space, &up)
	if err != nil {
		return err
	}
	if b.folders[w.Path] {
		return errFolder
	}
	if err := checkFilePath(t, w.Path); err != nil {
		return err
	}
	if w.Finish != nil {
		if err := checkFinish(t, at, *w.Finish, space, up.Size); err != nil {
			return err
		}
	}
	if w.Piece != nil {
		if err := checkPiece(t, w, up); err != nil {
			return err
		}
	}
	if err := quotas.Check(t, space, up.Size); err != nil {
		return err
	}

	quotas.Charge(t, space, up.Size-up.Counted)
	up.Counted = up.Size
	inline := w.Finish != nil && w.First == 0 && len(parts) <= record.InlineParts
	for i, p := range parts {
		t.Set(clusters.SegmentKey(p), segments[i])
		if !inline {
			catalog.SetPart(t, up.ID, w.First+i, p)
		}
	}
	result.ID = up.ID
	if w.Finish == nil && w.Piece == nil {
		t.Set(uploadKey(w.Path, up.ID), &up)
		return nil
	}
	if w.Upload != (record.ID{}) {
		t.Delete(uploadKey(w.Path, up.ID))
	}
	result.Time = up.Time
	if w.Piece != nil {
		b.addPiece(up, space, *w.Piece)
		return nil
	}
	if !inline {
		parts = nil
	}
	for _, folder := range catalog.Ancestors(w.Path) {
		b.folders[folder] = true
	}
	shape := record.Shape{Size: up.Size, Code: space.Code, SegmentSize: up.SegmentSize, KeyHash: w.Finish.KeyHash}
	result.Number = addVersion(t, up, shape, space, *w.Finish, parts)
	return nil
}

// newSegments returns the records of w's segments, and adds them to up.
func (b *batch) newSegments(w record.Write, space *record.Space, up *record.Upload) ([]record.Part, []*record.Segment, error) {
	var parts []record.Part
	var segments []*record.Segment
	for _, ref := range w.Segments {
		signed := b.bundles[ref[0]]
		p := signed.parts[ref[1]]
		s := signed.Segments[ref[1]]
		switch {
		case signed.code != space.Code:
			return nil, nil, fault.New(fault.Invalid, "the space uses the code %s, not %s", space.Code, signed.code)
		case state.Get[record.Segment](b.t, clusters.SegmentKey(p)) != nil || slices.Contains(parts, p):
			return nil, nil, fault.New(fault.Conflict, "segment %s is recorded already", p.Segment)
		case s.Size <= 0 || s.Size > up.SegmentSize || up.Size%int64(up.SegmentSize) != 0:
			return nil, nil, fault.New(fault.Invalid, "only the last segment may be short, and none empty or longer")
		case up.Size+int64(s.Size) > record.MaxFileSize:
			return nil, nil, fault.New(fault.Invalid, "the file is over the limit of 1 TiB")
		}
		up.Parts++
		up.Size += int64(s.Size)
		up.Chain = record.Chain(up.Chain, s.Roots)
		parts = append(parts, p)
		segments = append(segments, &record.Segment{ID: p.Segment, Generation: signed.Generation, Size: s.Size, Roots: s.Roots})
	}
	return parts, segments, nil
}

func checkFinish(t *state.Tx, at record.Access, f record.Finish, space *record.Space, size int64) error {
	if err := checkAttributes(f.Attributes, record.MaxAttributes); err != nil {
		return err
	}
	previous := state.GetOrNew[catalog.File](t, catalog.Key(at.Path)).Latest
	switch {
	case f.Size != size:
		return fault.New(fault.Invalid, "the segments hold %d bytes, not %d", size, f.Size)
	case f.IfAbsent && previous.Number > 0:
		return fault.New(fault.Precondition, "the file exists")
	case f.IfMatch != (record.ID{}) && f.IfMatch != previous.ID:
		return errChanged
	}
	return cmp.Or(checkKey(f.Key, space), checkDisplacing(t, at, space))
}

// checkDisplacing keeps a member who may only add from having earlier versions purged.
func checkDisplacing(t *state.Tx, at record.Access, space *record.Space) error {
	if space.KeepVersions == 0 {
		return nil // and the trash is not searched twice
	}
	_, f := fileToExtend(t, at.Path, space)
	if f == nil || !keeping.Displaces(space, f) {
		return nil
	}
	if _, err := access.Authorise(t, at, accesstree.Write); err != nil {
		return fault.New(fault.Denied, "the space keeps only %d of a file's versions, so this one would remove an earlier one; that takes the right to write", space.KeepVersions)
	}
	return nil
}

// fileToExtend returns the file that a put at a path gives a new version, with its key, or nil.
// It may be in the trash.
func fileToExtend(t *state.Tx, path string, space *record.Space) (string, *catalog.File) {
	if space.Protected || space.Marked {
		return catalog.AtOrInTrash(t, path)
	}
	return catalog.Key(path), catalog.At(t, path)
}

// addVersion makes a complete upload its file's latest version, and returns the number.
// A path whose file is in the trash gets that file back, with its earlier versions.
func addVersion(t *state.Tx, up record.Upload, shape record.Shape, space *record.Space, finish record.Finish, parts []record.Part) int {
	earlierKey, f := fileToExtend(t, up.Path, space)
	if f == nil {
		f = &catalog.File{ID: up.ID}
	}
	marker := f.Deleted
	if marker != nil {
		f.Deleted = nil
		t.Delete(earlierKey)
	}
	f.Append(t, record.Version{
		Shape: shape, ID: up.ID, Key: finish.Key, Fingerprint: shape.Fingerprint(up.Chain), Attributes: finish.Attributes,
		Writer: members.CallerName(t), Time: up.Time, Tx: t.ID(), Parts: parts, Follows: marker,
	})
	key := catalog.Key(up.Path)
	t.Set(key, f)
	keeping.Added(t, space, key, f)
	if marker != nil {
		keeping.Moved(t, space, key, f)
	}
	t.Log(record.Act{Action: record.ActPut, Path: up.Path, Version: f.Latest.Number, Size: shape.Size, Fingerprint: f.Latest.Fingerprint})
	return f.Latest.Number
}
