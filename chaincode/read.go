package chaincode

import (
	"slices"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

var errNoFile = fault.New(fault.NotFound, "no such file or folder")

// version returns version n of a file, 0 meaning the latest, or nil.
func (t *tx) version(f *file, n int) *record.Version {
	if n == 0 || n == f.Latest.Number {
		return &f.Latest
	}
	return get[record.Version](t.state, versionKey(f.ID, n))
}

func (t *tx) versionAt(path string, n int) (*record.Version, error) {
	f := get[file](t.state, fileKey(path))
	if f == nil {
		return nil, errNoFile
	}
	v := t.version(f, n)
	if v == nil {
		return nil, fault.New(fault.NotFound, "there is no version %d; the latest is %d", n, f.Latest.Number)
	}
	return v, nil
}

// parts returns one page of a version's parts.
func (t *tx) parts(v *record.Version, page int) []record.Part {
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
	t.prefetch(keys)
	parts := make([]record.Part, len(keys))
	for i, key := range keys {
		parts[i] = getOrNew[part](t.state, key).Part
	}
	return parts
}

// prefetchFiles reads the records of those paths that are well formed.
func prefetchFiles[T any](t *tx, items []T, path func(T) string) error {
	var keys []string
	for _, item := range items {
		if _, err := record.SpaceOf(path(item)); err == nil {
			keys = append(keys, fileKey(path(item)))
		}
	}
	if err := checkBatch(len(items), record.MaxBatch); err != nil {
		return err
	}
	t.prefetch(keys)
	return nil
}

func (t *tx) open(in []record.Opening) (record.Opened, error) {
	if err := prefetchFiles(t, in, func(o record.Opening) string { return o.Path }); err != nil {
		return record.Opened{}, err
	}
	out := record.Opened{Files: make([]record.OpenFile, len(in)), Clusters: []record.Cluster{}}
	var keys []string
	for i, o := range in {
		var err error
		if out.Files[i], err = t.openFile(o); err != nil {
			out.Files[i].Error = fault.Encode(err)
		}
		for _, p := range out.Files[i].Version.Parts {
			keys = append(keys, segmentKey(p), clusterKey(p.Cluster))
		}
	}
	t.prefetch(keys)
	for i := range out.Files {
		f := &out.Files[i]
		for _, p := range f.Version.Parts {
			f.Roots = append(f.Roots, getOrNew[record.Segment](t.state, segmentKey(p)).Roots)
			if !slices.ContainsFunc(out.Clusters, func(c record.Cluster) bool { return c.ID == p.Cluster }) {
				out.Clusters = append(out.Clusters, *t.cluster(p.Cluster))
			}
		}
	}
	return out, nil
}

func (t *tx) openFile(o record.Opening) (record.OpenFile, error) {
	space, err := t.authorise(o.Access, accesstree.Read)
	if err != nil {
		return record.OpenFile{}, err
	}
	if get[file](t.state, fileKey(o.Path)) == nil && (parent(o.Path) == "" || len(t.page(fileKey(o.Path), "", 1)) > 0) {
		return record.OpenFile{Folder: true}, nil
	}
	v, err := t.versionAt(o.Path, o.Version)
	if err != nil {
		return record.OpenFile{}, err
	}
	f := record.OpenFile{Version: *v, LogReads: space.LogReads}
	f.Version.Parts = t.parts(v, o.Page)
	return f, nil
}

// locate lets a node tie a shard to the path that a reader has proved.
func (t *tx) locate(in record.Locatings) ([]record.Location, error) {
	if _, err := t.asNode(in.Node); err != nil {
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
		if v, err := t.versionAt(l.Path, l.Version); err == nil {
			out[i].Parts = t.parts(v, l.Page)
			out[i].Unlogged = getOrNew[record.Space](t.state, spaceKey(space)).LogReads && !t.has(readPrefix(v.ID)+l.Reader)
		}
	}
	return out, nil
}

func (t *tx) logRead(o record.Opening) error {
	if _, err := t.authorise(o.Access, accesstree.Read); err != nil {
		return err
	}
	v, err := t.versionAt(o.Path, o.Version)
	if err != nil {
		return err
	}
	t.setMark(readPrefix(v.ID)+t.name, true)
	t.log(record.Act{Action: record.ActRead, Path: o.Path, Version: v.Number, Size: v.Size})
	return nil
}

// versions lists a file's versions, oldest first, without their parts.
func (t *tx) versions(in record.AccessPage) (rows record.Rows[record.Version], err error) {
	if _, err := t.authorise(in.Access, accesstree.Read); err != nil {
		return rows, err
	}
	f := get[file](t.state, fileKey(in.Path))
	if f == nil {
		return rows, fault.New(fault.NotFound, "no such file")
	}
	if rows = table[record.Version](t.state, versionPrefix(f.ID), in.Page); rows.Next == "" {
		rows.Rows = append(rows.Rows, f.Latest)
	}
	for i := range rows.Rows {
		rows.Rows[i].Parts = nil
	}
	return rows, nil
}
