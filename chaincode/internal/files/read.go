package files

import (
	"bytes"
	"slices"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// versionOf returns version n of a file, 0 meaning the latest, or nil.
func versionOf(t *state.Tx, f *file, n int) *record.Version {
	if n == 0 || n == f.Latest.Number {
		return &f.Latest
	}
	return state.Get[record.Version](t, versionKey(f.ID, n))
}

func versionAt(t *state.Tx, path string, n int) (*record.Version, error) {
	f := fileAt(t, path)
	if f == nil {
		return nil, errNoFile
	}
	v := versionOf(t, f, n)
	if v == nil {
		return nil, fault.New(fault.NotFound, "there is no version %d; the latest is %d", n, f.Latest.Number)
	}
	return v, nil
}

// partsOf returns one page of a version's parts.
func partsOf(t *state.Tx, v *record.Version, page int) []record.Part {
	if page < 0 || page > v.Segments()/record.PartsPage {
		return nil
	}
	if v.Parts != nil {
		return v.Parts
	}
	var keys []string
	for i := page * record.PartsPage; i < min(v.Segments(), (page+1)*record.PartsPage); i++ {
		keys = append(keys, partKey(v.ID, i))
	}
	t.Prefetch(keys)
	parts := make([]record.Part, len(keys))
	for i, key := range keys {
		parts[i] = state.GetOrNew[part](t, key).Part
	}
	return parts
}

// prefetchFiles reads the records of those paths that are well formed, and what their claims need.
func prefetchFiles[T any](t *state.Tx, items []T, accessOf func(T) record.Access) error {
	if err := state.CheckBatch(len(items), record.MaxBatch); err != nil {
		return err
	}
	var keys []string
	var last []byte // the items of a batch mostly share one proof
	for _, item := range items {
		a := accessOf(item)
		if _, err := record.SpaceOf(a.Path); err == nil {
			keys = append(keys, fileKey(a.Path))
		}
		if !bytes.Equal(a.Claim.Proof, last) {
			keys = append(keys, access.ClaimKeys(t, a.Claim)...)
			last = a.Claim.Proof
		}
	}
	t.Prefetch(keys)
	return nil
}

// Open answers the openings of concurrent gets from one snapshot.
func Open(t *state.Tx, in []record.Opening) (record.Opened, error) {
	if err := prefetchFiles(t, in, func(o record.Opening) record.Access { return o.Access }); err != nil {
		return record.Opened{}, err
	}
	out := record.Opened{Files: make([]record.OpenFile, len(in)), Clusters: []record.Cluster{}}
	var keys []string
	for i, o := range in {
		f, err := openFile(t, o)
		if err != nil {
			f.Error = fault.Encode(err)
		}
		out.Files[i] = f
		for _, p := range out.Files[i].Version.Parts {
			keys = append(keys, clusters.SegmentKey(p), clusters.Key(p.Cluster))
		}
	}
	t.Prefetch(keys)
	for i := range out.Files {
		f := &out.Files[i]
		for _, p := range f.Version.Parts {
			f.Roots = append(f.Roots, state.GetOrNew[record.Segment](t, clusters.SegmentKey(p)).Roots)
			if !slices.ContainsFunc(out.Clusters, func(c record.Cluster) bool { return c.ID == p.Cluster }) {
				out.Clusters = append(out.Clusters, *clusters.Get(t, p.Cluster))
			}
		}
	}
	return out, nil
}

func openFile(t *state.Tx, o record.Opening) (record.OpenFile, error) {
	space, err := access.Authorise(t, o.Access, accesstree.Read)
	if err != nil {
		return record.OpenFile{}, err
	}
	if fileAt(t, o.Path) == nil && isFolder(t, o.Path) {
		return record.OpenFile{Folder: true}, nil
	}
	v, err := versionAt(t, o.Path, o.Version)
	if err != nil {
		return record.OpenFile{}, err
	}
	f := record.OpenFile{Version: *v, LogReads: space.LogReads}
	f.Version.Parts = partsOf(t, v, o.Page)
	return f, nil
}

// isFolder reports whether a path with no file is a space or has files below it.
func isFolder(t *state.Tx, path string) bool {
	return parent(path) == "" || len(t.Page(fileKey(path), "", 1)) > 0
}

// Locate lets a node tie a shard to the path that a reader has proved.
func Locate(t *state.Tx, in record.Locatings) ([]record.Location, error) {
	if err := nodes.AsNode(t, in.Node); err != nil {
		return nil, err
	}
	if err := prefetchFiles(t, in.Items, func(l record.Locating) record.Access { return record.Access{Path: l.Path} }); err != nil {
		return nil, err
	}
	out := make([]record.Location, len(in.Items))
	for i, l := range in.Items {
		space, badPath := record.SpaceOf(l.Path)
		_, badReader := record.OrgOf(l.Reader)
		if badPath != nil || badReader != nil {
			continue
		}
		if v, err := versionAt(t, l.Path, l.Version); err == nil {
			out[i].Parts = partsOf(t, v, l.Page)
			out[i].Unlogged = spaces.Get(t, space).LogReads && !t.Has(readPrefix(v.ID)+l.Reader)
		}
	}
	return out, nil
}

// LogRead records a read, which the nodes ask for in a space that logs them.
func LogRead(t *state.Tx, o record.Opening) error {
	if _, err := access.Authorise(t, o.Access, accesstree.Read); err != nil {
		return err
	}
	v, err := versionAt(t, o.Path, o.Version)
	if err != nil {
		return err
	}
	t.SetMark(readPrefix(v.ID)+members.CallerName(t), true)
	t.Log(record.Act{Action: record.ActRead, Path: o.Path, Version: v.Number, Size: v.Size})
	return nil
}

// Versions lists a file's versions, oldest first, without their parts.
func Versions(t *state.Tx, in record.AccessPage) (rows record.Rows[record.Version], err error) {
	if _, err := access.Authorise(t, in.Access, accesstree.Read); err != nil {
		return rows, err
	}
	f := fileAt(t, in.Path)
	if f == nil {
		return rows, fault.New(fault.NotFound, "no such file")
	}
	rows = state.Table[record.Version](t, versionPrefix(f.ID), in.Page)
	if rows.Next == "" {
		rows.Rows = append(rows.Rows, f.Latest)
	}
	for i := range rows.Rows {
		rows.Rows[i].Parts = nil
	}
	return rows, nil
}
