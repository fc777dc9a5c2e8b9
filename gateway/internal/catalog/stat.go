package catalog

import (
	"context"
	"errors"
	"slices"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
)

// latest describes what is at a path that a grant covers.
func (c *Catalog) latest(ctx context.Context, names []string) (entry Entry, version record.Version, err error) {
	err = c.resolver.WithTarget(ctx, names, accesstree.List, func(t access.Target) error {
		location, err := c.Locate(ctx, t, 0, 0)
		if err != nil {
			return err
		}
		version = location.Version
		entry = Describe(t, version, location.Held)
		if location.Folder {
			entry = folderEntry(t.String())
			entry.Held = location.Held
		}
		return nil
	})
	return entry, version, err
}

// Stat describes the latest version of a file, with its clusters, or a folder.
func (c *Catalog) Stat(ctx context.Context, path string) (Entry, error) {
	names, err := record.SplitPath(path)
	if err != nil {
		return Entry{}, err
	}
	if len(names) == 0 {
		return folderEntry("/"), nil
	}
	entry, version, err := c.latest(ctx, names)
	if errors.Is(err, access.ErrOutside) && c.leadsToGrant(ctx, names) {
		return folderEntry(record.JoinPath(names)), nil
	}
	if err != nil {
		return Entry{}, access.PathError(path, err)
	}
	if entry.Type == TypeFolder {
		return entry, nil
	}
	entry.Clusters = []uint64{}
	err = c.EachPart(ctx, names, version, func(p record.Part) {
		if !slices.Contains(entry.Clusters, p.Cluster) {
			entry.Clusters = append(entry.Clusters, p.Cluster)
		}
	})
	if err != nil {
		return Entry{}, access.PathError(path, err)
	}
	return entry, nil
}

func (c *Catalog) leadsToGrant(ctx context.Context, folder []string) bool {
	v, err := c.resolver.FreshViewOf(ctx, folder[0])
	return err == nil && len(v.GrantsBelow(folder)) > 0
}

// EachPart visits every part of a version, reading those that v does not hold.
func (c *Catalog) EachPart(ctx context.Context, names []string, v record.Version, visit func(record.Part)) error {
	for page := 0; page*record.PartsPage < v.Segments(); page++ {
		parts := v.Parts
		if page > 0 || parts == nil {
			err := c.resolver.WithTarget(ctx, names, accesstree.List, func(t access.Target) error {
				location, err := c.Locate(ctx, t, v.Number, page)
				if err == nil {
					parts = location.Version.Parts
				}
				return err
			})
			if err != nil {
				return err
			}
		}
		for _, part := range parts {
			visit(part)
		}
	}
	return nil
}

// Versions reads every version of a file, oldest first, and returns them with the file's names.
func (c *Catalog) Versions(ctx context.Context, path string) (names []string, versions []record.Version, err error) {
	err = access.WithPath(ctx, c.resolver, path, accesstree.List, func(t access.Target) (err error) {
		names = t.Names
		versions, err = call.AllAt(ctx, c.ledger, record.Versions, t.Access())
		return err
	})
	return names, versions, err
}
