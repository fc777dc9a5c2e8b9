package s3

import (
	"context"
	"net/netip"
	"regexp"
	"strings"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/engines"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// bucket is a space as it was when a request began, and one member's way to it.
type bucket struct {
	record.Space
	engines engines.Set
}

var bucketNameForm = regexp.MustCompile(`^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$`)

func isBucketName(name string) bool {
	_, notAddress := netip.ParseAddr(name)
	hasBadLabel := strings.Contains(name, "..") || strings.Contains(name, ".-") || strings.Contains(name, "-.")
	return bucketNameForm.MatchString(name) && !hasBadLabel && notAddress != nil
}

// findBucket says nothing of the member's rights. Every member may know a space's settings.
func findBucket(ctx context.Context, set engines.Set, name string) (bucket, error) {
	if !isBucketName(name) {
		return bucket{}, s3err.NoSuchBucket.New("%.80q is not the name of a bucket", name)
	}
	space, err := set.Keeper.Space(ctx, name)
	return bucket{Space: space, engines: set}, recode(err, fault.NotFound, s3err.NoSuchBucket)
}

func (r *request) loadBucket() (err error) {
	r.bucket, err = findBucket(r.ctx, r.engines, r.bucketName)
	return err
}

func (b bucket) root() string { return "/" + b.Name }

// versioned reports whether objects have versions and delete markers.
func (b bucket) versioned() bool { return b.KeepVersions != 1 }

// suspended is false in a protected space, whose writers must not replace a version.
func (b bucket) suspended() bool { return b.Suspended && !b.Protected }

// writesNull reports whether a new object replaces the null version.
func (b bucket) writesNull() bool { return !b.versioned() || b.suspended() }

// mayHaveMarkers saves looking for one in a bucket that never had any.
func (b bucket) mayHaveMarkers() bool { return b.versioned() && (b.Protected || b.Marked) }

// checkGrant refuses a member who holds no grant anywhere in the bucket.
func (b bucket) checkGrant(ctx context.Context) error {
	view, err := b.engines.Resolver.FreshViewOf(ctx, b.Name)
	if err != nil {
		return err
	}
	if held := view.Space(b.Name); held == nil || len(held.Grants()) == 0 {
		return view.Outside([]string{b.Name}, accesstree.List)
	}
	return nil
}

// checkRight is for a right that no call to the ledger would check, or would check too late.
func (b bucket) checkRight(ctx context.Context, path string, need accesstree.Right) error {
	if _, err := b.engines.Resolver.FreshViewOf(ctx, b.Name); err != nil {
		return err
	}
	return access.WithPath(ctx, b.engines.Resolver, path, need, func(access.Target) error { return nil })
}

func (b bucket) change(ctx context.Context, change record.KeepingChange) error {
	_, err := b.engines.Spaces.Set(ctx, b.Name, record.SpaceChange{KeepingChange: change})
	return err
}
