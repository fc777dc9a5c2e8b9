package files

import (
	"slices"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

var errNoFile = fault.New(fault.NotFound, "no such file or folder")

// versionOf returns version n of a file, 0 meaning the latest, or nil.
func versionOf(t *state.Tx, f *file, n int) *record.Version {
	if n == 0 || n == f.Latest.Number {
		return &f.Latest
	}
	return state.Get[record.Version](t, versionKey(f.ID, n))
}

func versionAt(t *state.Tx, path string, n int) (*record.Version, error) {
	f := state.Get[file](t, fileKey(path))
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

// prefetchFiles reads the records of those paths that are well formed.
func prefetchFiles[T any](t *state.Tx, items []T, path func(T) string) error {
	var keys []string
	for _, item := range items {
		if _, err := record.SpaceOf(path(item)); err == nil {
			keys = append(keys, fileKey(path(item)))
		}
	}
	if err := state.CheckBatch(len(items), record.MaxBatch); err != nil {
		return err
	}
	t.Prefetch(keys)
	return nil
}

func Open(t *state.Tx, in []record.Opening) (record.Opened, error) {
	if err := prefetchFiles(t, in, func(o record.Opening) string { return o.Path }); err != nil {
		return record.Opened{}, err
	}
	out := record.Opened{Files: make([]record.OpenFile, len(in)), Clusters: []record.Cluster{}}
	var keys []string
	for i, o := range in {
		var err error
		if out.Files[i], err = openFile(t, o); err != nil {
			out.Files[i].Error = fault.Encode(err)
		}
		for _, p := range out.Files[i].Version.Parts {
			keys = append(keys, clusters.SegmentKey(p), clusters.ClusterKey(p.Cluster))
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
	if state.Get[file](t, fileKey(o.Path)) == nil && (parent(o.Path) == "" || len(t.Page(fileKey(o.Path), "", 1)) > 0) {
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

// Locate lets a node tie a shard to the path that a reader has proved.
func Locate(t *state.Tx, in record.Locatings) ([]record.Location, error) {
	if _, err := nodes.AsNode(t, in.Node); err != nil {
		return nil, err
	}
	if err := prefetchFiles(t, in.Items, func(l record.Locating) string { return l.Path }); err != nil {
		return nil, err
	}
	out := make([]record.Location, len(in.Items))
	for i, l := range in.Items {
		space, err := record.SpaceOf(l.Path)
		if _, badReader := record.OrgOf(l.Reader); err != nil || badReader != nil {
			continue
		}
		if v, err := versionAt(t, l.Path, l.Version); err == nil {
			out[i].Parts = partsOf(t, v, l.Page)
			out[i].Unlogged = state.GetOrNew[record.Space](t, access.SpaceKey(space)).LogReads && !t.Has(readPrefix(v.ID)+l.Reader)
		}
	}
	return out, nil
}

func LogRead(t *state.Tx, o record.Opening) error {
	if _, err := access.Authorise(t, o.Access, accesstree.Read); err != nil {
		return err
	}
	v, err := versionAt(t, o.Path, o.Version)
	if err != nil {
		return err
	}
	t.SetMark(readPrefix(v.ID)+t.Caller.Name, true)
	t.Log(record.Act{Action: record.ActRead, Path: o.Path, Version: v.Number, Size: v.Size})
	return nil
}

// ListVersions lists a file's versions, oldest first, without their parts.
func ListVersions(t *state.Tx, in record.AccessPage) (rows record.Rows[record.Version], err error) {
	if _, err := access.Authorise(t, in.Access, accesstree.Read); err != nil {
		return rows, err
	}
	f := state.Get[file](t, fileKey(in.Path))
	if f == nil {
		return rows, fault.New(fault.NotFound, "no such file")
	}
	if rows = state.Table[record.Version](t, versionPrefix(f.ID), in.Page); rows.Next == "" {
		rows.Rows = append(rows.Rows, f.Latest)
	}
	for i := range rows.Rows {
		rows.Rows[i].Parts = nil
	}
	return rows, nil
}
