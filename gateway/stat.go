package gateway

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
)

// The types of an Info.
const (
	TypeFile   = "file"
	TypeFolder = "folder"
)

// Info describes a version of a file, or a folder. A folder exists while a file
// is below it, and has only a Path and a Type.
type Info struct {
	Path    string `json:"path"`
	Type    string `json:"type"`
	Size    int64  `json:"size"`
	Version int    `json:"version,omitempty"`
	// ETag names the version. No other version of any file has the same.
	ETag   string `json:"etag,omitempty"`
	Writer string `json:"writer,omitempty"`
	// Modified is the time by the writer's clock. It does not order versions.
	Modified time.Time `json:"modified,omitzero"`
	// Code is left out of listings, and Clusters is given by Stat only.
	Code     string   `json:"code,omitempty"`
	Clusters []uint64 `json:"clusters,omitzero"`
}

func versionInfo(path string, v record.Version) Info {
	return Info{
		Path: path, Type: TypeFile, Size: v.Size, Version: v.Number, ETag: v.ID.String(),
		Writer: v.Writer, Modified: v.Time, Code: v.Code,
	}
}

func (c *Client) stat(ctx context.Context, names []string) (info Info, l *located, err error) {
	err = c.reach(ctx, names, accesstree.Read, func(t target) (err error) {
		if l, err = c.locate(ctx, t, 0, 0); l.Folder {
			info = Info{Path: t.String(), Type: TypeFolder}
		} else {
			info = versionInfo(t.String(), l.Version)
		}
		return err
	})
	return info, l, err
}

// Stat describes the latest version of a file, or a folder.
func (c *Client) Stat(ctx context.Context, path string) (Info, error) {
	names, err := record.SplitPath(path)
	if err != nil {
		return Info{}, err
	}
	folder := Info{Path: record.JoinPath(names), Type: TypeFolder}
	if len(names) == 0 {
		return folder, nil
	}
	info, l, err := c.stat(ctx, names)
	if errors.Is(err, errOutside) {
		if v, failed := c.viewSince(ctx, time.Time{}); failed == nil && len(v.grantsBelow(names)) > 0 {
			return folder, nil
		}
	}
	if err == nil && info.Type == TypeFile {
		info.Clusters = []uint64{}
		err = c.eachPart(ctx, names, l.Version, func(p record.Part) {
			if !slices.Contains(info.Clusters, p.Cluster) {
				info.Clusters = append(info.Clusters, p.Cluster)
			}
		})
	}
	if err != nil {
		return Info{}, about(path, err)
	}
	return info, nil
}

// eachPart visits every part of a version, reading those that v does not hold.
func (c *Client) eachPart(ctx context.Context, names []string, v record.Version, visit func(record.Part)) error {
	parts := v.Parts
	for page := 0; page*record.PartsPage < v.Segments(); page, parts = page+1, nil {
		if parts == nil {
			err := c.reach(ctx, names, accesstree.Read, func(t target) error {
				l, err := c.locate(ctx, t, v.Number, page)
				parts = l.Version.Parts
				return err
			})
			if err != nil {
				return err
			}
		}
		for _, p := range parts {
			visit(p)
		}
	}
	return nil
}

// Versions describes every version of a file, oldest first.
func (c *Client) Versions(ctx context.Context, path string) (infos []Info, err error) {
	err = c.at(ctx, path, accesstree.Read, func(t target) error {
		versions, err := askAllAt(ctx, c, record.Versions, t.access())
		infos = make([]Info, len(versions))
		for i, v := range versions {
			infos[i] = versionInfo(t.String(), v)
		}
		return err
	})
	return infos, err
}
