package s3

import (
	"context"
	"slices"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/s3/internal/objectkey"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// removal deletes an object, or with an id one of its versions or markers. Deleting what is
// not there succeeds, if the member could have deleted it.
type removal struct {
	key       string
	versionID string
	// check, unless it is nil, can refuse the version that would go.
	check            func(gateway.Info) error
	bypassGovernance bool
}

// remove returns the id of the delete marker that it added or removed, if any.
func (b bucket) remove(ctx context.Context, what removal) (marker string, err error) {
	path, err := objectkey.Path(b.Name, what.key)
	if err != nil {
		return "", err
	}
	switch {
	case isFolderKey(what.key):
		err = b.removeFolder(ctx, path, what)
	case !b.versioned():
		err = b.removeOnlyVersion(ctx, path, what)
	case what.versionID != "":
		marker, err = b.removeVersion(ctx, path, what)
	default:
		marker, err = b.addMarker(ctx, path, what)
	}
	if fault.Is(err, fault.NotFound) {
		return "", nil
	}
	return marker, err
}

func (b bucket) removeFolder(ctx context.Context, path string, what removal) error {
	if what.versionID != "" && what.versionID != nullVersion {
		return b.checkRight(ctx, path, accesstree.Write)
	}
	if what.check != nil {
		entry, err := b.engines.Documents.Folder(ctx, path)
		if err != nil {
			return err
		}
		if err := what.check(gateway.Info(entry)); err != nil {
			return err
		}
	}
	return b.engines.Catalog.RemoveOne(ctx, path, record.Removal{Folder: true})
}

func (b bucket) removeOnlyVersion(ctx context.Context, path string, what removal) error {
	if what.versionID != "" && what.versionID != nullVersion {
		return b.checkRight(ctx, path, accesstree.Write)
	}
	return b.removeLatest(ctx, path, what)
}

// removeLatest has the ledger insist on the version that was checked.
func (b bucket) removeLatest(ctx context.Context, path string, what removal) error {
	request := record.Removal{Keep: b.versioned()}
	if what.check != nil {
		entry, err := b.engines.Catalog.Stat(ctx, path)
		if err != nil || entry.Type == catalog.TypeFolder {
			return err
		}
		if err := what.check(gateway.Info(entry)); err != nil {
			return err
		}
		if request.IfMatch, err = catalog.ParseETag(entry.ETag); err != nil {
			return err
		}
	}
	return b.engines.Catalog.RemoveOne(ctx, path, request)
}

// addMarker returns the marker that hides the key, which an earlier delete may have added.
func (b bucket) addMarker(ctx context.Context, path string, what removal) (string, error) {
	remove := b.removeLatest
	if b.suspended() {
		remove = b.removeLatestAndNull
	}
	if err := remove(ctx, path, what); err != nil && !fault.Is(err, fault.NotFound) {
		return "", err
	}
	versions, err := b.newestAt(ctx, path)
	at := slices.IndexFunc(versions, func(v version) bool { return v.marker })
	if at < 0 {
		return "", err
	}
	return versions[at].id, nil
}

// removeLatestAndNull also purges the version that it hides, if that is the null one. It names
// that version beforehand, so it never purges what a put has stored meanwhile.
func (b bucket) removeLatestAndNull(ctx context.Context, path string, what removal) error {
	before, err := b.newestAt(ctx, path)
	if err != nil {
		return err
	}
	if err := b.removeLatest(ctx, path, what); err != nil {
		return err
	}
	if len(before) == 0 || before[0].id != nullVersion {
		return nil
	}
	return b.dropNull(ctx, before[0].info)
}

func (b bucket) removeVersion(ctx context.Context, path string, what removal) (marker string, err error) {
	ref, isNumbered := parseVersionID(path, what.versionID)
	if !isNumbered || what.check != nil {
		v, found, err := b.findVersion(ctx, path, what.versionID)
		switch {
		case err != nil:
			return "", err
		case !found:
			return "", b.checkRight(ctx, path, accesstree.Write)
		case v.marker && what.check != nil:
			return "", s3err.PreconditionFailed.New("that version is a delete marker")
		case v.marker:
			return v.id, explainKeyConflict(b.engines.History.RemoveMarker(ctx, path, v.info.Version, v.info.Modified))
		case what.check != nil:
			if err := what.check(v.info); err != nil {
				return "", err
			}
		}
		ref = refOf(v.info)
	}
	err = b.engines.History.RemoveVersion(ctx, ref, record.VersionRemoval{Override: what.bypassGovernance})
	return "", recode(err, fault.Conflict, s3err.AccessDenied)
}
