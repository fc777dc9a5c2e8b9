// Package history reads and changes single versions and delete markers of a file, whether
// or not it is in the trash.
package history

import (
	"context"
	"slices"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// maxEvents bounds the memory that one file's history takes.
const maxEvents = 100_000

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

// Read returns the history of the file at a path, or else of its newest one in the trash,
// newest first. It is empty if there is neither.
func (e *Editor) Read(ctx context.Context, path string) (events []Event, err error) {
	err = access.WithPath(ctx, e.Paths, path, accesstree.List, func(t access.Target) (err error) {
		events, err = e.readAt(ctx, t)
		return err
	})
	slices.Reverse(events)
	return events, err
}

func (e *Editor) readAt(ctx context.Context, t access.Target) ([]Event, error) {
	var events []Event
	request := record.AccessPage{Access: t.Access()}
	for len(events) < maxEvents {
		page, err := call.Ask(ctx, e.Ledger, record.GetHistory, request)
		if err != nil {
			return nil, err
		}
		for _, v := range page.Rows.Rows {
			if v.Follows != nil {
				events = append(events, markerEvent(t, v.Follows, v.Number))
			}
			events = append(events, Event{Entry: catalog.Describe(t, v, page.Held)})
		}
		if page.Next == "" && page.Deleted != nil {
			events = append(events, markerEvent(t, page.Deleted, 0))
		}
		if page.Next == "" {
			return events, nil
		}
		request.After = page.Next
	}
	return nil, fault.New(fault.Invalid, "the file has more than %d versions; limit them with `decstore space set --keep-versions`", maxEvents)
}

func markerEvent(t access.Target, marker *record.Deletion, before int) Event {
	entry := catalog.Entry{Path: t.String(), Version: before, Writer: record.ReadableName(marker.By), Modified: marker.Time}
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
// With override, a manager purges in spite of a governance date.
func (e *Editor) RemoveVersion(ctx context.Context, ref Ref, override bool) error {
	return e.change(ctx, ref, func(t access.Target, version record.VersionRef) error {
		// A proof shows one grant, and a manager may hold a weaker one too.
		if t.Manages() {
			_ = e.Paths.WithTarget(ctx, t.Names, accesstree.Manage, func(managed access.Target) error {
				version.Access = managed.Access()
				return nil
			})
		}
		return call.Submit(ctx, e.Ledger, record.RemoveVersion, record.VersionRemoval{VersionRef: version, Override: override})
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
