package s3

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/s3/internal/lifecycle"
	"github.com/decstore/decstore/gateway/s3/internal/objectkey"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/record"
)

func getLifecycle(r *request) error {
	return r.replyWithDocument(record.DocumentLifecycle, s3err.NoSuchLifecycleConfiguration)
}

func putLifecycle(r *request) error {
	var rules lifecycle.Configuration
	if err := r.readXML(maxSettings, &rules); err != nil {
		return err
	}
	for i, rule := range rules.Rules {
		if rule.ID == "" {
			rules.Rules[i].ID = rand.Text()
		}
	}
	if err := rules.Check(); err != nil {
		return err
	}
	if _, isSafe := rules.BesideTrash(); r.bucket.KeepDeleted > 0 && !isSafe {
		return s3err.InvalidRequest.New("in a space with a trash, a rule can expire objects only by prefix, and cannot purge versions; `decstore space set --keep-versions` limits those")
	}
	return r.setDocument(record.DocumentLifecycle, rules)
}

func deleteLifecycle(r *request) error { return r.deleteDocument(record.DocumentLifecycle) }

// lifecycle returns the rules that are in force and who set them, or "" if it has none.
func (b bucket) lifecycle(ctx context.Context) (rules lifecycle.Configuration, by string, err error) {
	by, err = b.document(ctx, record.DocumentLifecycle, &rules)
	if err != nil || by == "" {
		return rules, "", err
	}
	if err := rules.Check(); err != nil {
		return rules, "", err
	}
	if b.KeepDeleted > 0 { // The trash may be newer than the rules.
		rules, _ = rules.BesideTrash()
	}
	return rules, by, nil
}

func subjectOf(info gateway.Info) lifecycle.Object {
	return lifecycle.Object{Key: objectkey.Key(info.Path), Size: info.Size, Tags: attributesOf(info).Tags, Since: info.Modified}
}

// setExpiration tells when a latest version expires, if the member can read the rules.
func (r *request) setExpiration(o object) {
	if r.query.Has("versionId") || o.info.Type == gateway.TypeFolder {
		return
	}
	rules, _, err := r.bucket.lifecycle(r.ctx)
	if err != nil {
		return
	}
	if at, rule := rules.Expiry(subjectOf(o.info)); !at.IsZero() {
		r.w.Header().Set("X-Amz-Expiration", fmt.Sprintf(`expiry-date="%s", rule-id="%s"`, at.UTC().Format(http.TimeFormat), url.PathEscape(rule)))
	}
}
