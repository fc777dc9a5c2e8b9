package chaincode

import (
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const maxWrappedKey = 256

// file is the record of a path. Its earlier versions are kept under its id, so a
// rename moves this record alone.
type file struct {
	record.Versioned
	ID     record.ID      `json:"id"`
	Latest record.Version `json:"latest"`
	Rename *renaming      `json:"rename,omitempty"`
}

type part struct {
	record.Versioned
	record.Part
}

func (t *tx) put(in record.PutBatch) ([]record.Written, error) {
	if err := checkPutBatch(in); err != nil {
		return nil, err
	}
	t.prefetchPut(in)
	if _, err := t.asMember(); err != nil {
		return nil, err
	}
	bundles := make([]bundle, len(in.Bundles))
	for i, b := range in.Bundles {
		bundles[i] = t.checkBundle(b)
	}
	results := make([]record.Written, len(in.Writes))
	for i, w := range in.Writes {
		if err := t.write(w, in.Claims[w.Claim], bundles, &results[i]); err != nil {
			if len(in.Writes) == 1 && results[i].Resend == nil {
				return nil, err
			}
			results[i].Error = fault.Encode(err)
		}
	}
	return results, nil
}

// prefetchPut reads in two round trips nearly all that a batch will need.
func (t *tx) prefetchPut(in record.PutBatch) {
	keys := []string{memberPrefix + t.name}
	if slices.ContainsFunc(in.Claims, func(c accesstree.Claim) bool { return c.Role == "" }) {
		keys = append(keys, treePrefix+t.name)
	}
	for _, b := range in.Bundles {
		keys = append(keys, clusterKey(b.Cluster))
	}
	for _, w := range in.Writes {
		space, _ := record.SpaceOf(w.Path)
		keys = append(keys, spaceKey(space), fileKey(w.Path))
		for _, folder := range ancestors(w.Path) {
			keys = append(keys, fileKey(folder))
		}
		for _, ref := range w.Segments {
			b := in.Bundles[ref[0]]
			keys = append(keys, segmentKey(record.Part{Cluster: b.Cluster, Segment: record.SegmentID(t.name, b.Segments[ref[1]].Nonce)}))
		}
	}
	t.prefetch(keys)
	keys = nil
	for _, b := range in.Bundles {
		for _, d := range getOrNew[record.Cluster](t.state, clusterKey(b.Cluster)).Disks {
			keys = append(keys, nodePrefix+d.Node)
		}
	}
	t.prefetch(keys)
}

// checkPutBatch checks the batch's size and that its parts refer to one another.
func checkPutBatch(in record.PutBatch) error {
	sent, used := 0, 0
	for _, b := range in.Bundles {
		sent += len(b.Segments)
	}
	for _, w := range in.Writes {
		if _, err := record.SpaceOf(w.Path); err != nil {
			return err
		}
		used += len(w.Segments)
		dangling := slices.ContainsFunc(w.Segments, func(ref [2]int) bool {
			return ref[0] < 0 || ref[0] >= len(in.Bundles) || ref[1] < 0 || ref[1] >= len(in.Bundles[ref[0]].Segments)
		})
		if dangling || w.Claim < 0 || w.Claim >= len(in.Claims) {
			return fault.New(fault.Invalid, "a write refers to a segment or claim that the request lacks")
		}
	}
	if err := checkBatch(max(len(in.Writes), len(in.Bundles)), record.MaxBatch); err != nil {
		return err
	}
	return checkBatch(max(sent/4, used), record.MaxSegments)
}

// ancestors returns the folders between an opaque path's space and its last name.
func ancestors(path string) []string {
	var folders []string
	for path = parent(path); strings.Contains(path, "/"); path = parent(path) {
		folders = append(folders, path)
	}
	return folders
}

func parent(path string) string { return path[:max(strings.LastIndexByte(path, '/'), 0)] }

// write checks everything before it changes anything, since the other writes of
// its batch go ahead if it fails.
func (t *tx) write(w record.Write, claim accesstree.Claim, bundles []bundle, result *record.Written) error {
	space, err := t.authorise(record.Access{Path: w.Path, Claim: claim}, accesstree.Write)
	if err != nil {
		return err
	}
	up, err := t.continueUpload(w)
	if err != nil {
		return err
	}
	if err := checkBundles(w, bundles, result); err != nil {
		return err
	}
	parts, segments, err := t.newSegments(w, space, bundles, &up)
	if err != nil {
		return err
	}
	if err := t.checkFilePath(w.Path); err != nil {
		return err
	}
	if w.Finish != nil {
		if err := t.checkFinish(w, space, up); err != nil {
			return err
		}
	}

	inline := w.Finish != nil && w.First == 0 && len(parts) <= record.InlineParts
	for i, p := range parts {
		t.set(segmentKey(p), segments[i])
		if !inline {
			t.set(partKey(up.ID, w.First+i), &part{Part: p})
		}
	}
	result.ID = up.ID
	if w.Finish == nil {
		t.set(uploadKey(w.Path, up.ID), &up)
		return nil
	}
	if w.Upload != (record.ID{}) {
		t.del(uploadKey(w.Path, up.ID))
	}
	if !inline {
		parts = nil
	}
	result.Number, result.Time = t.addVersion(up, space, *w.Finish, parts), up.Time
	return nil
}

// continueUpload returns a copy of the upload that w extends, or a new one.
func (t *tx) continueUpload(w record.Write) (record.Upload, error) {
	up := record.Upload{Path: w.Path, Writer: t.name, SegmentSize: w.SegmentSize}
	if w.Upload == (record.ID{}) {
		up.ID = t.newID()
	} else if found := get[record.Upload](t.state, uploadKey(w.Path, w.Upload)); found != nil && found.Writer == t.name {
		up = *found
	} else {
		return up, fault.New(fault.Conflict, "the upload was aborted")
	}
	if w.First != up.Parts || w.SegmentSize != up.SegmentSize || w.SegmentSize < record.MinSegmentSize || w.SegmentSize > record.MaxSegmentSize {
		return up, fault.New(fault.Invalid, "the segments do not continue the upload")
	}
	up.Time = t.now()
	return up, nil
}

// newSegments returns the records of w's segments, and adds them to up.
func (t *tx) newSegments(w record.Write, space *record.Space, bundles []bundle, up *record.Upload) ([]record.Part, []*record.Segment, error) {
	var parts []record.Part
	var segments []*record.Segment
	for _, ref := range w.Segments {
		b := bundles[ref[0]]
		p, s := b.parts[ref[1]], b.Segments[ref[1]]
		switch {
		case b.code != space.Code:
			return nil, nil, fault.New(fault.Invalid, "the space uses the code %s, not %s", space.Code, b.code)
		case get[record.Segment](t.state, segmentKey(p)) != nil || slices.Contains(parts, p):
			return nil, nil, fault.New(fault.Conflict, "segment %s is recorded already", p.Segment)
		case s.Size <= 0 || s.Size > up.SegmentSize || up.Size%int64(up.SegmentSize) != 0:
			return nil, nil, fault.New(fault.Invalid, "only the last segment may be short, and none empty or longer")
		case up.Size+int64(s.Size) > record.MaxFileSize:
			return nil, nil, fault.New(fault.Invalid, "the file is over the limit of 1 TiB")
		}
		up.Parts, up.Size, up.Chain = up.Parts+1, up.Size+int64(s.Size), record.Chain(up.Chain, s.Roots)
		parts = append(parts, p)
		segments = append(segments, &record.Segment{ID: p.Segment, Generation: b.Generation, Size: s.Size, Roots: s.Roots})
	}
	return parts, segments, nil
}

// checkFilePath refuses a path that is a folder or lies below a file.
func (t *tx) checkFilePath(path string) error {
	if get[file](t.state, fileKey(path)) != nil {
		return nil
	}
	for _, folder := range ancestors(path) {
		if get[file](t.state, fileKey(folder)) != nil {
			return fault.New(fault.Conflict, "a part of the path is a file")
		}
	}
	if parent(path) == "" || t.folders[path] || t.any(fileKey(path)) {
		return fault.New(fault.Conflict, "the path is a folder")
	}
	return nil
}

func (t *tx) checkFinish(w record.Write, space *record.Space, up record.Upload) error {
	f, previous := w.Finish, getOrNew[file](t.state, fileKey(w.Path)).Latest
	switch {
	case f.Size != up.Size:
		return fault.New(fault.Invalid, "the segments hold %d bytes, not %d", up.Size, f.Size)
	case f.IfAbsent && previous.Number > 0:
		return fault.New(fault.Precondition, "the file exists")
	case f.IfMatch != (record.ID{}) && f.IfMatch != previous.ID:
		return errChanged
	}
	return checkKey(f.Key, space)
}

var errChanged = fault.New(fault.Precondition, "the file's latest version is not the one expected")

func checkKey(key record.WrappedKey, space *record.Space) error {
	if len(key.Key) == 0 || len(key.Key) > maxWrappedKey {
		return fault.New(fault.Invalid, "the wrapped key is missing or too long")
	}
	if key.Epoch != space.Epoch {
		return fault.New(fault.Stale, "the space has a new key epoch")
	}
	return nil
}

// addVersion makes a complete upload its file's latest version, and returns the number.
func (t *tx) addVersion(up record.Upload, space *record.Space, finish record.Finish, parts []record.Part) int {
	f := get[file](t.state, fileKey(up.Path))
	if f == nil {
		f = &file{ID: up.ID}
	} else {
		previous := f.Latest
		t.set(versionKey(f.ID, previous.Number), &previous)
	}
	shape := record.Shape{Size: up.Size, Code: space.Code, SegmentSize: up.SegmentSize, KeyHash: finish.KeyHash}
	f.Latest = record.Version{
		Shape: shape, Number: f.Latest.Number + 1, ID: up.ID, Key: finish.Key, Fingerprint: shape.Fingerprint(up.Chain),
		Writer: t.name, Time: up.Time, Tx: t.stub.GetTxID(), Parts: parts,
	}
	t.set(fileKey(up.Path), f)
	for _, folder := range ancestors(up.Path) {
		t.folders[folder] = true
	}
	t.log(record.Act{Action: record.ActPut, Path: up.Path, Version: f.Latest.Number, Size: up.Size, Fingerprint: f.Latest.Fingerprint})
	return f.Latest.Number
}

func (*file) NewestFormat() int { return 1 }

func (*part) NewestFormat() int { return 1 }
