package s3

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/history"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// nullVersion is the id of the newest version that was stored while versioning was off or
// suspended. Another version's id is NUMBER.ID, and a delete marker's is its time.
const nullVersion = "null"

var (
	versionIDForm = regexp.MustCompile(`^([1-9][0-9]{0,8})\.([0-9a-f]{32})$`)
	markerIDForm  = regexp.MustCompile(`^deleted\.[0-9]{1,19}$`)
)

// version is a version or a delete marker. See history.Event.
type version struct {
	id     string
	marker bool
	info   gateway.Info
}

func checkVersionID(id string) error {
	if id != nullVersion && !versionIDForm.MatchString(id) && !markerIDForm.MatchString(id) {
		return s3err.InvalidArgument.New("%.80q is not a version id", id)
	}
	return nil
}

// parseVersionID reads the id of a version that is neither null nor a marker.
func parseVersionID(path, id string) (ref history.Ref, ok bool) {
	parts := versionIDForm.FindStringSubmatch(id)
	if parts == nil {
		return ref, false
	}
	number, _ := strconv.Atoi(parts[1]) // The form allows only digits that fit.
	return history.Ref{Path: path, Version: number, ETag: parts[2]}, true
}

func refOf(info gateway.Info) history.Ref {
	return history.Ref{Path: info.Path, Version: info.Version, ETag: info.ETag}
}

func numberedID(info gateway.Info) string { return fmt.Sprintf("%d.%s", info.Version, info.ETag) }

func isMarkedNull(info gateway.Info) bool { return attributesOf(info).Metadata[nullName] != "" }

// versionID returns the id of a file's latest version, or of a folder.
func (b bucket) versionID(info gateway.Info) string {
	if !b.versioned() || isMarkedNull(info) || info.Type == gateway.TypeFolder {
		return nullVersion
	}
	return numberedID(info)
}

// essentials keeps what names a version in a listing, and nothing whose length a writer chooses.
func essentials(all *gateway.Attributes) *gateway.Attributes {
	const longestChecksum = 64
	info := gateway.Info{Attributes: all}
	kept := new(gateway.Attributes)
	if etag := etagOf(info); etagForm.MatchString(etag) {
		setETag(kept, etag)
	}
	if c := checksumOf(info); len(c.Value) <= longestChecksum {
		setChecksum(kept, c)
	}
	if isMarkedNull(info) {
		kept.Metadata = map[string]string{nullName: "true"}
	}
	return kept
}

// versionsOf returns the versions and markers at a path, newest first. See history.MaxEvents.
func (b bucket) versionsOf(ctx context.Context, path string) ([]version, error) {
	return b.named(b.engines.History.Read(ctx, path, essentials))
}

// newestAt is versionsOf for only the latest version, and the markers beside it.
func (b bucket) newestAt(ctx context.Context, path string) ([]version, error) {
	return b.named(b.engines.History.Newest(ctx, path, essentials))
}

// named gives the events of a history their ids.
func (b bucket) named(events []history.Event, err error) ([]version, error) {
	if err != nil || len(events) == 0 {
		return nil, err
	}
	if !b.versioned() {
		// Whatever else is there only waits to be purged.
		if events[0].Marker {
			return nil, nil
		}
		return []version{{id: nullVersion, info: gateway.Info(events[0].Entry)}}, nil
	}
	versions := make([]version, len(events))
	hasNull := false
	for i, event := range events {
		v := version{marker: event.Marker, info: gateway.Info(event.Entry)}
		switch {
		case v.marker:
			v.id = fmt.Sprintf("deleted.%d", v.info.Modified.UnixMilli())
		case isMarkedNull(v.info) && !hasNull:
			v.id = nullVersion
			hasNull = true
		default:
			v.id = numberedID(v.info)
		}
		versions[i] = v
	}
	return versions, nil
}

// findVersion returns false if the path has no version or marker with the id.
func (b bucket) findVersion(ctx context.Context, path, id string) (version, bool, error) {
	versions, err := b.versionsOf(ctx, path)
	at := slices.IndexFunc(versions, func(v version) bool { return v.id == id || (!v.marker && numberedID(v.info) == id) })
	if at < 0 {
		return version{}, false, err
	}
	return versions[at], true, nil
}

// replaceNull purges the null version before a new one, as a put does while versioning is suspended.
func (b bucket) replaceNull(ctx context.Context, stored gateway.Info) error {
	versions, err := b.versionsOf(ctx, stored.Path)
	own := slices.IndexFunc(versions, func(v version) bool { return v.info.ETag == stored.ETag })
	if own < 0 {
		return err
	}
	for _, v := range versions[own+1:] {
		if isMarkedNull(v.info) {
			return b.dropNull(ctx, v.info)
		}
	}
	return nil
}

// dropNull purges a null version. If the member may not, it stays.
func (b bucket) dropNull(ctx context.Context, null gateway.Info) error {
	err := b.engines.History.RemoveVersion(ctx, refOf(null), record.VersionRemoval{})
	if fault.Is(err, fault.NotFound, fault.Denied) {
		return nil
	}
	return err
}
