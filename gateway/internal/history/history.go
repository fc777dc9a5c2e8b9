// Package history reads and changes single versions and delete markers of a file, whether
// or not it is in the trash.
package history

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// MaxEvents is how many of a file's newest events Read returns.
const MaxEvents = 5000

// longReads bounds how many histories of more than a page the process reads at once. Any
// writer can make them long.
var longReads = semaphore.NewWeighted(2)

// Editor acts as one member.
type Editor struct {
	Ledger  call.Ledger
	Paths   access.Paths
	Locator *catalog.Locator
}

// Event is a version or a delete marker. A marker's Entry has a Path, a Writer, a Modified
// and, as its Version, the number of the version that follows it, if one does.
type Event struct {
	catalog.Entry
	Marker bool
}

// Trim returns the little that a caller needs of a version's attributes, which may be nil.
type Trim func(*catalog.Attributes) *catalog.Attributes

// Read returns the newest MaxEvents of the history of the file at a path, or else of its
// newest one in the trash, newest first. It is empty if there is neither.
func (e *Editor) Read(ctx context.Context, path string, trim Trim) ([]Event, error) {
	return e.read(ctx, path, "", trim)
}

// Newest is Read for only the latest version, and any marker just before or after it.
func (e *Editor) Newest(ctx context.Context, path string, trim Trim) ([]Event, error) {
	const afterEveryNumber = "~"
	return e.read(ctx, path, afterEveryNumber, trim)
}

func (e *Editor) read(ctx context.Context, path, cursor string, trim Trim) (events []Event, err error) {
	err = access.WithPath(ctx, e.Paths, path, accesstree.List, func(t access.Target) error {
		var next string
		events, next, err = e.appendPage(ctx, nil, t, cursor, trim)
		if err != nil || next == "" {
			return err
		}
		if err := longReads.Acquire(ctx, 1); err != nil {
			return err
		}
		defer longReads.Release(1)
		for err == nil && next != "" {
			events, next, err = e.appendPage(ctx, events, t, next, trim)
			events = slices.Delete(events, 0, max(0, len(events)-MaxEvents))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	slices.Reverse(events)
	return events, nil
}

func (e *Editor) appendPage(ctx context.Context, events []Event, t access.Target, cursor string, trim Trim) ([]Event, string, error) {
	page, err := call.Ask(ctx, e.Ledger, record.GetHistory, record.AccessPage{Access: t.Access(), Page: record.Page{After: cursor}})
	if err != nil {
		return nil, "", err
	}
	path := t.String()
	for _, v := range page.Rows.Rows {
		if v.Follows != nil {
			events = append(events, markerEvent(path, v.Follows, v.Number))
		}
		entry := catalog.Describe(t, v, page.Held)
		entry.Path = path // One copy serves all.
		entry.Attributes = trim(entry.Attributes)
		events = append(events, Event{Entry: entry})
	}
	if page.Next == "" && page.Deleted != nil {
		events = append(events, markerEvent(path, page.Deleted, 0))
	}
	return events, page.Next, nil
}

func markerEvent(path string, marker *record.Deletion, before int) Event {
	entry := catalog.Entry{Path: path, Version: before, Writer: record.ReadableName(marker.By), Modified: marker.Time}
	return Event{Entry: entry, Marker: true}
}

// Ref names one version. Its ETag tells it from one of an earlier file at the path.
type Ref struct {
	Path    string
	Version int
	ETag    string
}

func (e *Editor) change(ctx context.Context, ref Ref, submit func(access.Target, record.VersionRef) error) error {
	id, err := catalog.ParseETag(ref.ETag)
	if err != nil {
		return err
	}
	return access.WithPath(ctx, e.Paths, ref.Path, accesstree.Write, func(t access.Target) error {
		return submit(t, record.VersionRef{Access: t.Access(), Version: ref.Version, ID: id})
	})
}

// RemoveVersion purges a version. It fails with Conflict if a hold or retention covers it.
// It fills in the request's VersionRef.
func (e *Editor) RemoveVersion(ctx context.Context, ref Ref, request record.VersionRemoval) error {
	return e.change(ctx, ref, func(t access.Target, version record.VersionRef) error {
		// A proof shows one grant, and a manager may hold a weaker one too.
		if t.Manages() {
			_ = e.Paths.WithTarget(ctx, t.Names, accesstree.Manage, func(managed access.Target) error {
				version.Access = managed.Access()
				return nil
			})
		}
		request.VersionRef = version
		return call.Submit(ctx, e.Ledger, record.RemoveVersion, request)
	})
}

// RemoveMarker removes the marker that an Event describes by its Version and Modified.
func (e *Editor) RemoveMarker(ctx context.Context, path string, before int, at time.Time) error {
	return access.WithPath(ctx, e.Paths, path, accesstree.Write, func(t access.Target) error {
		return call.Submit(ctx, e.Ledger, record.RemoveMarker, record.MarkerRemoval{Access: t.Access(), Before: before, Time: at})
	})
}

// SetTags replaces the tags of a version.
func (e *Editor) SetTags(ctx context.Context, ref Ref, tags map[string]string) error {
	return e.change(ctx, ref, func(t access.Target, version record.VersionRef) error {
		where, err := e.Locator.Locate(ctx, t, ref.Version, 0)
		if err != nil {
			return err
		}
		if where.Version.ID != version.ID {
			return fault.New(fault.NotFound, "the file has no such version")
		}
		key, _, err := t.Recover(ctx, e.Ledger, where.Version)
		if err != nil {
			return err
		}
		sealed, err := (&catalog.Attributes{Tags: tags}).Seal(key)
		if err != nil {
			return err
		}
		return call.Submit(ctx, e.Ledger, record.SetTags, record.Tagging{VersionRef: version, Tags: sealed})
	})
}
