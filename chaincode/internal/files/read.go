package files

import (
	"bytes"
	"slices"

	"github.com/decstore/decstore/chaincode/internal/access"
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/clusters"
	"github.com/decstore/decstore/chaincode/internal/keeping"
	"github.com/decstore/decstore/chaincode/internal/members"
	"github.com/decstore/decstore/chaincode/internal/nodes"
	"github.com/decstore/decstore/chaincode/internal/spaces"
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// prefetchFiles reads the records of those paths that are well formed, what their claims need,
// and any further keys.
func prefetchFiles[T any](t *state.Tx, items []T, accessOf func(T) record.Access, keys ...string) error {
	if err := state.CheckBatch(len(items), record.MaxBatch); err != nil {
		return err
	}
	var last []byte // the items of a batch mostly share one proof
	for _, item := range items {
		a := accessOf(item)
		if _, err := record.SpaceOf(a.Path); err == nil {
			keys = append(keys, catalog.Key(a.Path))
		}
		if !bytes.Equal(a.Claim.Proof, last) {
			keys = append(keys, access.ClaimKeys(t, a.Claim)...)
			last = a.Claim.Proof
		}
	}
	t.Prefetch(keys)
	return nil
}

// Open answers the openings of concurrent gets from one snapshot. The right to list is
// enough: the answer has no key in the clear, and the nodes ask for the right to read.
func Open(t *state.Tx, in []record.Opening) (record.Opened, error) {
	if err := prefetchFiles(t, in, func(o record.Opening) record.Access { return o.Access }, access.PresentRootKey(t)); err != nil {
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
	space, err := access.Control(t, o.Access, accesstree.List)
	if err != nil {
		return record.OpenFile{}, err
	}
	if !o.EarlierRoot {
		if err := access.CheckPresentRoot(t, o.Claim); err != nil {
			return record.OpenFile{}, err
		}
	}
	if catalog.At(t, o.Path) == nil && isFolder(t, o.Path) {
		return record.OpenFile{Folder: true, Held: space.Protected && keeping.Held(t, o.Path)}, nil
	}
	v, err := catalog.VersionAt(t, o.Path, o.Version)
	if err != nil {
		return record.OpenFile{}, err
	}
	f := record.OpenFile{Version: *v, LogReads: space.LogReads}
	f.Version.Parts = catalog.Parts(t, v, o.Page)
	if space.Protected {
		f.Held = keeping.Held(t, o.Path)
		f.Version.Retention = keeping.RetentionOf(t, v.ID)
	}
	return f, nil
}

// isFolder reports whether a path with no file is a space or has files below it.
func isFolder(t *state.Tx, path string) bool {
	return catalog.Parent(path) == "" || len(t.Page(catalog.Key(path), "", 1)) > 0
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
		if v, err := catalog.VersionAt(t, l.Path, l.Version); err == nil {
			out[i].Parts = catalog.Parts(t, v, l.Page)
			out[i].Unlogged = spaces.Get(t, space).LogReads && !t.Has(catalog.ReadKey(v.ID, l.Reader))
		}
	}
	return out, nil
}

// LogRead records a read, which the nodes ask for in a space that logs them.
func LogRead(t *state.Tx, o record.Opening) error {
	if _, err := access.Authorise(t, o.Access, accesstree.Read); err != nil {
		return err
	}
	v, err := catalog.VersionAt(t, o.Path, o.Version)
	if err != nil {
		return err
	}
	t.SetMark(catalog.ReadKey(v.ID, members.CallerName(t)), true)
	t.Log(record.Act{Action: record.ActRead, Path: o.Path, Version: v.Number, Size: v.Size})
	return nil
}

// Versions lists a file's versions, oldest first, without their parts.
func Versions(t *state.Tx, in record.AccessPage) (rows record.Rows[record.Version], err error) {
	space, err := access.Control(t, in.Access, accesstree.List)
	if err != nil {
		return rows, err
	}
	f := catalog.At(t, in.Path)
	if f == nil {
		return rows, fault.New(fault.NotFound, "no such file")
	}
	rows = f.VersionsPage(t, in.Page)
	for i := range rows.Rows {
		rows.Rows[i].Parts = nil
	}
	if space.Protected {
		keeping.FillRetention(t, rows.Rows)
	}
	return rows, nil
}
