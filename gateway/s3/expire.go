package s3

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/bulk"
	"github.com/decstore/decstore/gateway/internal/engines"
	"github.com/decstore/decstore/gateway/s3/internal/lifecycle"
	"github.com/decstore/decstore/gateway/s3/internal/objectkey"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	expireEvery = time.Hour
	// expireAgain is for a pass that found the ledger or the nodes out of reach, as one may at a start.
	expireAgain = 5 * time.Minute
)

// expireRegularly applies lifecycle rules until ctx ends. Rules act as the member who set
// them, so the ledger refuses whatever that member could not do by hand.
func (s *server) expireRegularly(ctx context.Context) {
	for {
		pause := expireEvery
		expire := func(client *gateway.Client) error { return expireAs(ctx, client, time.Now()) }
		s.gate.AsEachMember(ctx, expire, func(member string, err error) {
			if fault.Is(err, fault.Unavailable) {
				pause = expireAgain
			}
			s.reportExpiry(member, err)
		})
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

// reportExpiry logs only the kind of an error, whose message may hold names. A member that
// is revoked, or not yet enrolled, is refused every time, and has no rules to apply.
func (s *server) reportExpiry(member string, err error) {
	if !fault.Is(err, fault.Denied, fault.NotFound) {
		s.log.Warn("lifecycle rules may not all have been applied", "member", member, "failure", string(fault.KindOf(err)))
	}
}

// expireAs applies the rules that a member has set, in the buckets that it still manages.
func expireAs(ctx context.Context, client *gateway.Client, now time.Time) error {
	set := client.Engines(engines.Key{})
	view, err := set.Resolver.FreshView(ctx)
	if err != nil {
		return err
	}
	var failures error
	for _, held := range view.Spaces() {
		b := bucket{Space: held.Space, engines: set}
		if held.Grants()[b.root()].Right != accesstree.Manage {
			continue
		}
		rules, by, err := b.lifecycle(ctx)
		if err == nil && by == client.Member() {
			err = expiry{bucket: b, rules: rules, author: by, now: now}.run(ctx)
		}
		failures = errors.Join(failures, err)
	}
	return failures
}

// expiry is one pass of a bucket's rules.
type expiry struct {
	bucket
	rules  lifecycle.Configuration
	author string
	now    time.Time
}

// ifInForce acts only if the rules and the space's settings are still those that the pass
// began with. A pass can be long, and the next one will take up the new ones.
func (e expiry) ifInForce(ctx context.Context, act func() error) error {
	space, err := e.engines.Keeper.Space(ctx, e.Name)
	if err != nil {
		return err
	}
	rules, author, err := bucket{Space: space, engines: e.engines}.lifecycle(ctx)
	sameSpace := space.ID == e.ID && space.Keeping == e.Keeping && space.Protected == e.Protected
	if err != nil || !sameSpace || author != e.author || !reflect.DeepEqual(rules, e.rules) {
		return err
	}
	return act()
}

// run goes on past an object that fails.
func (e expiry) run(ctx context.Context) error {
	group := bulk.NewGroup(ctx, "expired", parallelDeletes)
	purges := e.rules.PurgesVersions() && e.versioned()
	var unlisted error
	for entry, err := range e.engines.Catalog.Walk(ctx, e.root(), true) {
		if unlisted = err; err != nil {
			break
		}
		if e.rules.Expires(subjectOf(gateway.Info(entry)), e.now) {
			group.Go(entry.Path, func() error { return e.expire(ctx, gateway.Info(entry)) })
		} else if purges && entry.Version > 1 {
			group.Go(entry.Path, func() error { return e.purge(ctx, entry.Path) })
		}
	}
	group.Settle()
	if purges {
		unlisted = cmp.Or(unlisted, e.purgeTrash(ctx, group))
	}
	return errors.Join(unlisted, e.abortUploads(ctx, group), group.Wait())
}

// expire deletes a latest version, unless it has been replaced or tagged anew since it was listed.
func (e expiry) expire(ctx context.Context, listed gateway.Info) error {
	check := func(latest gateway.Info) error {
		if !e.rules.Expires(subjectOf(latest), e.now) {
			return fault.New(fault.Precondition, "the object has changed")
		}
		return nil
	}
	err := e.ifInForce(ctx, func() error {
		_, err := e.remove(ctx, removal{key: objectkey.Key(listed.Path), check: check})
		return err
	})
	if fault.Is(err, fault.Precondition) {
		return nil
	}
	return err
}

func (e expiry) abortUploads(ctx context.Context, group *bulk.Group) error {
	for upload, err := range e.engines.Multiparts.Walk(ctx, e.root()) {
		if err != nil {
			return err
		}
		if e.rules.Aborts(lifecycle.Object{Key: objectkey.Key(upload.Path), Since: upload.Started}, e.now) {
			abort := func() error { return e.engines.Multiparts.Abort(ctx, upload.Path, upload.ID) }
			group.Go(upload.Path, func() error { return e.ifInForce(ctx, abort) })
		}
	}
	return nil
}

func (e expiry) purgeTrash(ctx context.Context, group *bulk.Group) error {
	for cursor := ""; ; {
		files, next, err := e.engines.Keeper.TrashPage(ctx, e.root(), cursor)
		for _, file := range files {
			group.Go(file.Path, func() error { return e.purge(ctx, file.Path) })
		}
		if err != nil || next == "" {
			return err
		}
		cursor = next
	}
}

// purge deletes the versions at a path that are due. What is locked, or current again, stays.
func (e expiry) purge(ctx context.Context, path string) error {
	versions, err := e.named(e.engines.History.Read(ctx, path, e.tagsAskedFor))
	if err != nil {
		return err
	}
	for _, v := range dueVersions(e.rules, versions, e.now) {
		err := e.ifInForce(ctx, func() error {
			return e.engines.History.RemoveVersion(ctx, refOf(v.info), record.VersionRemoval{ByRule: true})
		})
		if err != nil && !fault.Is(err, fault.Conflict, fault.NotFound) {
			return err
		}
	}
	return nil
}

// tagsAskedFor keeps of a version's attributes only what the rules look at.
func (e expiry) tagsAskedFor(all *gateway.Attributes) *gateway.Attributes {
	if all == nil {
		return nil
	}
	kept := &gateway.Attributes{Tags: map[string]string{}}
	for key, value := range all.Tags {
		if e.rules.AsksForTag(key, value) {
			kept.Tags[key] = value
		}
	}
	return kept
}

// dueVersions takes a history, newest first. Each version was replaced when what precedes it came.
func dueVersions(rules lifecycle.Configuration, versions []version, now time.Time) []version {
	var due []version
	newer := 0
	for i, v := range versions {
		if i == 0 || v.marker {
			continue
		}
		subject := subjectOf(v.info)
		subject.Since = versions[i-1].info.Modified
		if rules.Purges(subject, newer, now) {
			due = append(due, v)
		}
		newer++
	}
	return due
}
