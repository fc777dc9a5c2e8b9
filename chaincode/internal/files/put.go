package files

import (
	"slices"
	"strings"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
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

func Put(t *state.Tx, in record.PutBatch) ([]record.Written, error) {
	if err := checkPutBatch(in); err != nil {
		return nil, err
	}
	prefetchPut(t, in)
	if _, err := members.AsMember(t); err != nil {
		return nil, err
	}
	bundles := make([]bundle, len(in.Bundles))
	for i, b := range in.Bundles {
		bundles[i] = checkBundle(t, b)
	}
	folders := map[string]bool{}
	results := make([]record.Written, len(in.Writes))
	for i, w := range in.Writes {
		if err := write(t, w, in.Claims[w.Claim], bundles, folders, &results[i]); err != nil {
			if len(in.Writes) == 1 && results[i].Resend == nil {
				return nil, err
			}
			results[i].Error = fault.Encode(err)
		}
	}
	return results, nil
}

// prefetchPut reads in two round trips nearly all that a batch will need.
func prefetchPut(t *state.Tx, in record.PutBatch) {
	keys := []string{members.MemberPrefix + t.Caller.Name}
	if slices.ContainsFunc(in.Claims, func(c accesstree.Claim) bool { return c.Role == "" }) {
		keys = append(keys, access.TreePrefix+t.Caller.Name)
	}
	for _, b := range in.Bundles {
		keys = append(keys, clusters.ClusterKey(b.Cluster))
	}
	for _, w := range in.Writes {
		space, _ := record.SpaceOf(w.Path)
		keys = append(keys, access.SpaceKey(space), fileKey(w.Path))
		for _, folder := range ancestors(w.Path) {
			keys = append(keys, fileKey(folder))
		}
		for _, ref := range w.Segments {
			b := in.Bundles[ref[0]]
			keys = append(keys, clusters.SegmentKey(record.Part{Cluster: b.Cluster, Segment: record.SegmentID(t.Caller.Name, b.Segments[ref[1]].Nonce)}))
		}
	}
	t.Prefetch(keys)
	keys = nil
	for _, b := range in.Bundles {
		for _, d := range state.GetOrNew[record.Cluster](t, clusters.ClusterKey(b.Cluster)).Disks {
			keys = append(keys, nodes.NodePrefix+d.Node)
		}
	}
	t.Prefetch(keys)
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
	if err := state.CheckBatch(max(len(in.Writes), len(in.Bundles)), record.MaxBatch); err != nil {
		return err
	}
	return state.CheckBatch(max(sent/4, used), record.MaxSegments)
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
func write(t *state.Tx, w record.Write, claim accesstree.Claim, bundles []bundle, folders map[string]bool, result *record.Written) error {
	space, err := access.Authorise(t, record.Access{Path: w.Path, Claim: claim}, accesstree.Write)
	if err != nil {
		return err
	}
	up, err := continueUpload(t, w)
	if err != nil {
		return err
	}
	if err := checkBundles(w, bundles, result); err != nil {
		return err
	}
	parts, segments, err := newSegments(t, w, space, bundles, &up)
	if err != nil {
		return err
	}
	if folders[w.Path] {
		return errFolder
	}
	if err := checkFilePath(t, w.Path); err != nil {
		return err
	}
	if w.Finish != nil {
		if err := checkFinish(t, w, space, up); err != nil {
			return err
		}
	}

	inline := w.Finish != nil && w.First == 0 && len(parts) <= record.InlineParts
	for i, p := range parts {
		t.Set(clusters.SegmentKey(p), segments[i])
		if !inline {
			t.Set(partKey(up.ID, w.First+i), &part{Part: p})
		}
	}
	result.ID = up.ID
	if w.Finish == nil {
		t.Set(uploadKey(w.Path, up.ID), &up)
		return nil
	}
	if w.Upload != (record.ID{}) {
		t.Delete(uploadKey(w.Path, up.ID))
	}
	if !inline {
		parts = nil
	}
	for _, folder := range ancestors(up.Path) {
		folders[folder] = true
	}
	result.Number, result.Time = addVersion(t, up, space, *w.Finish, parts), up.Time
	return nil
}

// continueUpload returns a copy of the upload that w extends, or a new one.
func continueUpload(t *state.Tx, w record.Write) (record.Upload, error) {
	up := record.Upload{Path: w.Path, Writer: t.Caller.Name, SegmentSize: w.SegmentSize}
	if w.Upload == (record.ID{}) {
		up.ID = t.NewID()
	} else if found := state.Get[record.Upload](t, uploadKey(w.Path, w.Upload)); found != nil && found.Writer == t.Caller.Name {
		up = *found
	} else {
		return up, fault.New(fault.Conflict, "the upload was aborted")
	}
	if w.First != up.Parts || w.SegmentSize != up.SegmentSize || w.SegmentSize < record.MinSegmentSize || w.SegmentSize > record.MaxSegmentSize {
		return up, fault.New(fault.Invalid, "the segments do not continue the upload")
	}
	up.Time = t.StatedTime()
	return up, nil
}

// newSegments returns the records of w's segments, and adds them to up.
func newSegments(t *state.Tx, w record.Write, space *record.Space, bundles []bundle, up *record.Upload) ([]record.Part, []*record.Segment, error) {
	var parts []record.Part
	var segments []*record.Segment
	for _, ref := range w.Segments {
		b := bundles[ref[0]]
		p, s := b.parts[ref[1]], b.Segments[ref[1]]
		switch {
		case b.code != space.Code:
			return nil, nil, fault.New(fault.Invalid, "the space uses the code %s, not %s", space.Code, b.code)
		case state.Get[record.Segment](t, clusters.SegmentKey(p)) != nil || slices.Contains(parts, p):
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

var errFolder = fault.New(fault.Conflict, "the path is a folder")

// checkFilePath refuses a path that is a folder or lies below a file.
func checkFilePath(t *state.Tx, path string) error {
	if state.Get[file](t, fileKey(path)) != nil {
		return nil
	}
	for _, folder := range ancestors(path) {
		if state.Get[file](t, fileKey(folder)) != nil {
			return fault.New(fault.Conflict, "a part of the path is a file")
		}
	}
	if parent(path) == "" || t.Any(fileKey(path)) {
		return errFolder
	}
	return nil
}

func checkFinish(t *state.Tx, w record.Write, space *record.Space, up record.Upload) error {
	f, previous := w.Finish, state.GetOrNew[file](t, fileKey(w.Path)).Latest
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
func addVersion(t *state.Tx, up record.Upload, space *record.Space, finish record.Finish, parts []record.Part) int {
	f := state.Get[file](t, fileKey(up.Path))
	if f == nil {
		f = &file{ID: up.ID}
	} else {
		previous := f.Latest
		t.Set(versionKey(f.ID, previous.Number), &previous)
	}
	shape := record.Shape{Size: up.Size, Code: space.Code, SegmentSize: up.SegmentSize, KeyHash: finish.KeyHash}
	f.Latest = record.Version{
		Shape: shape, Number: f.Latest.Number + 1, ID: up.ID, Key: finish.Key, Fingerprint: shape.Fingerprint(up.Chain),
		Writer: t.Caller.Name, Time: up.Time, Tx: t.ID(), Parts: parts,
	}
	t.Set(fileKey(up.Path), f)
	t.Log(record.Act{Action: record.ActPut, Path: up.Path, Version: f.Latest.Number, Size: up.Size, Fingerprint: f.Latest.Fingerprint})
	return f.Latest.Number
}

func (*file) NewestFormat() int { return 1 }

func (*part) NewestFormat() int { return 1 }
