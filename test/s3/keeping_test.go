//go:build unix

package s3

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

func (u user) setVersioning(status types.BucketVersioningStatus) (*s3.PutBucketVersioningOutput, error) {
	return u.PutBucketVersioning(u.ctx, &s3.PutBucketVersioningInput{Bucket: u.bucket, VersioningConfiguration: &types.VersioningConfiguration{Status: status}})
}

func (u user) versioning() types.BucketVersioningStatus {
	return harness.Must(u.GetBucketVersioning(u.ctx, &s3.GetBucketVersioningInput{Bucket: u.bucket}))(u.t).Status
}

// history returns the contents of all the versions in the bucket, and how many markers it has.
func (u user) history() string {
	u.t.Helper()
	listed := harness.Must(u.ListObjectVersions(u.ctx, &s3.ListObjectVersionsInput{Bucket: u.bucket}))(u.t)
	var contents []string
	for _, v := range listed.Versions {
		contents = append(contents, harness.Must(u.read(s3.GetObjectInput{Key: v.Key, VersionId: v.VersionId}))(u.t))
	}
	return fmt.Sprint(contents, len(listed.DeleteMarkers))
}

func (u user) share(path, member string, right gateway.Right) user {
	u.t.Helper()
	u.run(u.t, "grant", strings.TrimSuffix(u.path(path), "/"), member, "--right", string(right))
	return u.as(u.t, member, *u.bucket)
}

func testVersions(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	same(t, "the versions that a new bucket keeps", harness.Must(e.As(owner).Space(u.ctx, *u.bucket))(t).KeepVersions, 1)
	same(t, "the versioning of a space that keeps all", e.as(t, owner, "user1-org1").versioning(), "Enabled")
	u.put("key", "null")
	harness.Must(u.setVersioning("Enabled"))(t)
	second := u.put("key", "second").VersionId
	marker := harness.Must(u.remove("key", nil))(t).VersionId
	u.lacks("key")
	refused(u.read(s3.GetObjectInput{Key: new("key"), VersionId: marker}))(t, "MethodNotAllowed")
	same(t, "the files in the trash", len(harness.Must(e.As(owner).Trash(u.ctx, u.path("")))(t)), 1)

	third := u.put("key", "third").VersionId
	same(t, "the history", u.history(), "[third second null] 1")
	harness.Must(u.remove("key", third))(t)
	u.lacks("key")
	harness.Must(u.remove("key", marker))(t)
	u.has("key", "second")
	harness.Must(u.remove("key", second))(t)
	u.has("key", "null")
	refused(u.read(s3.GetObjectInput{Key: new("key"), VersionId: second}))(t, "NoSuchVersion")
	harness.Must(u.remove("key", new("null")))(t)
	harness.Must(u.DeleteBucket(u.ctx, &s3.DeleteBucketInput{Bucket: u.bucket}))(t)
}

func testSuspended(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	harness.Must(u.setVersioning("Enabled"))(t)
	u.put("key", "kept")
	harness.Must(u.setVersioning("Suspended"))(t)
	same(t, "the status", u.versioning(), "Suspended")
	u.put("key", "replaced")
	u.put("key", "latest")
	same(t, "the history", u.history(), "[latest kept] 0")
	harness.Must(u.remove("key", nil))(t)
	same(t, "the history after a delete", u.history(), "[kept] 1")
	u.put("key", "survivor")
	harness.Must(u.setVersioning("Enabled"))(t)
	harness.Must(u.remove("key", nil))(t)
	harness.Must(u.setVersioning("Suspended"))(t)
	harness.Must(u.remove("key", nil))(t)
	same(t, "the history after a delete that hides nothing", u.history(), "[survivor kept] 2")
}

func testLock(t *testing.T, e endpoint) {
	u := e.as(t, owner, "locked")
	harness.Must(u.CreateBucket(u.ctx, &s3.CreateBucketInput{Bucket: u.bucket, ObjectLockEnabledForBucket: new(true)}))(t)
	refused(u.setVersioning("Suspended"))(t, "InvalidBucketState")
	writer := u.share("", colleague, gateway.Write)
	until := time.Now().Add(time.Hour).Truncate(time.Second).UTC()
	putLocked := func(u user, key string, mode types.ObjectLockMode) (*s3.PutObjectOutput, error) {
		return u.PutObject(u.ctx, &s3.PutObjectInput{Bucket: u.bucket, Key: &key, ObjectLockMode: mode, ObjectLockRetainUntilDate: &until})
	}
	bypass := func(u user, key string, version *string) (*s3.DeleteObjectOutput, error) {
		return u.DeleteObject(u.ctx, &s3.DeleteObjectInput{Bucket: u.bucket, Key: &key, VersionId: version, BypassGovernanceRetention: new(true)})
	}
	hold := func(status types.ObjectLockLegalHoldStatus) {
		harness.Must(u.PutObjectLegalHold(u.ctx, &s3.PutObjectLegalHoldInput{Bucket: u.bucket, Key: new("policy"), LegalHold: &types.ObjectLockLegalHold{Status: status}}))(t)
	}
	refused(putLocked(writer, "law", "COMPLIANCE"))(t, "AccessDenied")
	u.lacks("law")

	law := harness.Must(putLocked(u, "law", "COMPLIANCE"))(t).VersionId
	same(t, "the date on the ledger", harness.Must(e.As(owner).Stat(u.ctx, u.path("law")))(t).Retention.Compliance, until)
	refused(bypass(u, "law", law))(t, "AccessDenied")
	refused(u.PutObjectRetention(u.ctx, &s3.PutObjectRetentionInput{
		Bucket: u.bucket, Key: new("law"), Retention: &types.ObjectLockRetention{}, BypassGovernanceRetention: new(true),
	}))(t, "AccessDenied")

	policy := harness.Must(putLocked(u, "policy", "GOVERNANCE"))(t).VersionId
	refused(u.remove("policy", policy))(t, "AccessDenied")
	refused(bypass(writer, "policy", policy))(t, "AccessDenied")
	hold("ON")
	same(t, "the hold", u.head("policy").ObjectLockLegalHoldStatus, "ON")
	refused(bypass(u, "policy", policy))(t, "AccessDenied")
	hold("OFF")
	harness.Must(bypass(u, "policy", policy))(t)

	rule := &types.ObjectLockRule{DefaultRetention: &types.DefaultRetention{Mode: "COMPLIANCE", Days: new(int32(2))}}
	harness.Must(u.PutObjectLockConfiguration(u.ctx, &s3.PutObjectLockConfigurationInput{
		Bucket: u.bucket, ObjectLockConfiguration: &types.ObjectLockConfiguration{ObjectLockEnabled: "Enabled", Rule: rule},
	}))(t)
	same(t, "the space's period", harness.Must(e.As(owner).Space(u.ctx, *u.bucket))(t).Retain, 2*24*60*60)
	refused(bypass(u, "default", writer.put("default", "content").VersionId))(t, "AccessDenied")
}

// In a space with a trash, no call of a writer makes a version unreadable.
func testTrash(t *testing.T, e endpoint) {
	u := e.as(t, owner, "with-trash")
	harness.Must(e.As(owner).CreateSpace(u.ctx, *u.bucket, gateway.SpaceOptions{Keeping: gateway.Keeping{KeepDeleted: 3600}}))(t)
	writer := u.share("", colleague, gateway.Write)
	version := u.put("key", "content").VersionId
	refused(writer.remove("key", version))(t, "AccessDenied")
	harness.Must(writer.remove("key", nil))(t)
	refused(writer.remove("key", version))(t, "AccessDenied")
	purging := types.LifecycleRule{NoncurrentVersionExpiration: &types.NoncurrentVersionExpiration{NoncurrentDays: new(int32(1))}}
	refused(u.putRules(purging))(t, "InvalidRequest")
	e.run(t, "trash", "restore", u.path("key"))
	u.has("key", "content")
	harness.Must(u.remove("key", version))(t)
	same(t, "the history", u.history(), "[] 0")
}

func (u user) putRules(rules ...types.LifecycleRule) (*s3.PutBucketLifecycleConfigurationOutput, error) {
	for i := range rules {
		rules[i].Status = "Enabled"
	}
	return u.PutBucketLifecycleConfiguration(u.ctx, &s3.PutBucketLifecycleConfigurationInput{
		Bucket: u.bucket, LifecycleConfiguration: &types.BucketLifecycleConfiguration{Rules: rules},
	})
}

// A gateway applies the rules when it starts, and a rule with a date in the past is due at once.
func testLifecycle(t *testing.T, e endpoint) {
	u := e.newBucket(t)
	past := &types.LifecycleExpiration{Date: new(time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC))}
	byPrefix := types.LifecycleRule{ID: new("logs"), Filter: &types.LifecycleRuleFilter{Prefix: new("logs/")}, Expiration: past}
	byTag := types.LifecycleRule{Filter: &types.LifecycleRuleFilter{Tag: &types.Tag{Key: new("temporary"), Value: new("yes")}}, Expiration: past}
	for _, key := range []string{"logs/a", "logs/deep/b", "logsheet", "tagged"} {
		u.put(key, "content")
	}
	harness.Must(u.setTag("tagged", "temporary", "yes"))(t)
	refused(u.share("", colleague, gateway.Write).putRules(byPrefix))(t, "AccessDenied")
	harness.Must(u.putRules(byPrefix, byTag))(t)
	same(t, "the header", aws.ToString(u.head("logs/a").Expiration), `expiry-date="Wed, 01 Jan 2020 00:00:00 GMT", rule-id="logs"`)

	serve(t, e.Net)
	harness.Eventually(t, func() error {
		if keys := strings.Join(u.list(), " "); keys != "logsheet" {
			return errors.New("the bucket has " + keys)
		}
		return nil
	})
}
