package lifecycle

import (
	"slices"
	"strings"
	"time"
)

const day = 24 * time.Hour

// Object is what rules know of a version, or of an upload.
type Object struct {
	Key  string
	Size int64
	Tags map[string]string
	// Since is when the version was stored, or replaced if it is not the latest, or when
	// the upload began.
	Since time.Time
}

func (r Rule) covers(o Object) bool {
	c := r.conditions()
	isLacking := func(t Tag) bool {
		value, has := o.Tags[t.Key]
		return !has || value != t.Value
	}
	switch {
	case r.Status != "Enabled":
		return false
	case c.Prefix != nil && !strings.HasPrefix(o.Key, *c.Prefix):
		return false
	case c.GreaterThan != nil && o.Size <= *c.GreaterThan:
		return false
	case c.LessThan != nil && o.Size >= *c.LessThan:
		return false
	}
	return !slices.ContainsFunc(c.Tags, isLacking)
}

// after counts days as S3 does, to the midnight in UTC that follows.
func after(since time.Time, days int) time.Time {
	return since.UTC().Truncate(day).AddDate(0, 0, days+1)
}

// Expiry returns when a latest version expires and by which rule, or the zero time.
func (c Configuration) Expiry(o Object) (at time.Time, rule string) {
	for _, r := range c.Rules {
		if r.Expiration == nil || r.Expiration.Marker != nil || !r.covers(o) {
			continue
		}
		if due := r.Expiration.due(o); at.IsZero() || due.Before(at) {
			at = due
			rule = r.ID
		}
	}
	return at, rule
}

func (e Expiration) due(o Object) time.Time {
	if e.Days != nil {
		return after(o.Since, *e.Days)
	}
	date, _ := time.Parse(time.RFC3339, *e.Date) // Check has parsed it.
	return date
}

// Expires reports whether a latest version is due.
func (c Configuration) Expires(o Object, now time.Time) bool {
	at, _ := c.Expiry(o)
	return !at.IsZero() && !now.Before(at)
}

// Purges reports whether a version that was replaced is due, given how many were replaced later.
func (c Configuration) Purges(o Object, newer int, now time.Time) bool {
	return slices.ContainsFunc(c.Rules, func(r Rule) bool {
		return r.Noncurrent != nil && r.covers(o) && newer >= r.Noncurrent.Newer && !now.Before(after(o.Since, r.Noncurrent.Days))
	})
}

// Aborts reports whether a multipart upload is due.
func (c Configuration) Aborts(o Object, now time.Time) bool {
	return slices.ContainsFunc(c.Rules, func(r Rule) bool {
		return r.Abort != nil && r.covers(o) && !now.Before(after(o.Since, r.Abort.Days))
	})
}

// PurgesVersions reports whether any rule can purge a version that was replaced.
func (c Configuration) PurgesVersions() bool {
	return slices.ContainsFunc(c.Rules, func(r Rule) bool { return r.Noncurrent != nil && r.Status == "Enabled" })
}

// AsksForTag reports whether any rule has a condition on exactly that tag.
func (c Configuration) AsksForTag(key, value string) bool {
	return slices.ContainsFunc(c.Rules, func(r Rule) bool { return slices.Contains(r.conditions().Tags, Tag{Key: key, Value: value}) })
}

// BesideTrash returns the rules without the actions by which a member could do, in a space
// with a trash, what its rights do not allow. A writer could move or tag a file so that its
// versions were purged at once. One who may only add could put a version with a tag or a size
// that has the whole file removed.
func (c Configuration) BesideTrash() (safe Configuration, unchanged bool) {
	unchanged = true
	for _, r := range c.Rules {
		kept := r
		kept.Noncurrent = nil
		if !r.conditions().isOnlyPrefix() {
			kept.Expiration = nil
		}
		unchanged = unchanged && (kept == r || r.Status != "Enabled")
		safe.Rules = append(safe.Rules, kept)
	}
	return safe, unchanged
}
