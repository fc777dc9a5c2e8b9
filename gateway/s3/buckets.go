package s3

import (
	"cmp"
	"encoding/xml"
	"strconv"
	"strings"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/gateway/s3/internal/xmlbody"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const maxBuckets = 10_000

type bucketList struct {
	XMLName xml.Name `xml:"ListAllMyBucketsResult"`
	Owner   owner
	Buckets struct {
		Bucket []listedBucket
	}
	ContinuationToken string `xml:",omitempty"`
	Prefix            string `xml:",omitempty"`
}

type listedBucket struct {
	Name         string
	CreationDate string
	BucketRegion string
}

func listBuckets(r *request) error {
	limit, err := strconv.Atoi(cmp.Or(r.query.Get("max-buckets"), strconv.Itoa(maxBuckets)))
	if err != nil || limit < 1 || limit > maxBuckets {
		return s3err.InvalidArgument.New("max-buckets must be from 1 to %d", maxBuckets)
	}
	view, err := r.engines.Resolver.FreshView(r.ctx)
	if err != nil {
		return err
	}
	list := bucketList{Owner: ownerOf(r.client.Member()), Prefix: r.query.Get("prefix")}
	inRegion := cmp.Or(r.query.Get("bucket-region"), region) == region
	for _, held := range view.Spaces() {
		name := held.Name
		asked := inRegion && strings.HasPrefix(name, list.Prefix) && name > r.query.Get("continuation-token")
		if !asked || !isBucketName(name) || len(held.Grants()) == 0 {
			continue
		}
		if len(list.Buckets.Bucket) == limit {
			list.ContinuationToken = list.Buckets.Bucket[limit-1].Name
			break
		}
		list.Buckets.Bucket = append(list.Buckets.Bucket, listedBucket{Name: name, CreationDate: timestamp(held.Created), BucketRegion: region})
	}
	return r.reply(list)
}

// createBucket makes a space that keeps one version, since backup tools would pile them up.
func createBucket(r *request) error {
	if !isBucketName(r.bucketName) {
		return s3err.InvalidBucketName.New("a bucket's name has 3 to 63 small letters, digits, dots and hyphens, as a host's name does")
	}
	locked, err := r.flag("x-amz-bucket-object-lock-enabled")
	if err != nil {
		return err
	}
	if err := cmp.Or(checkCannedACL(r.header), r.checkLocation()); err != nil {
		return err
	}
	settings := record.KeepingChange{KeepVersions: new(1)}
	if locked {
		settings = record.KeepingChange{Protect: true}
	}
	_, err = r.engines.Spaces.Create(r.ctx, record.NewSpace{Name: r.bucketName, KeepingChange: settings})
	if fault.Is(err, fault.Conflict) {
		err = r.explainConflict(err, locked)
	}
	if err != nil {
		return err
	}
	r.w.Header().Set("Location", "/"+r.bucketName)
	return nil
}

func (r *request) checkLocation() error {
	document, err := r.readBody(maxSettings)
	if err != nil || len(document) == 0 {
		return err
	}
	var configuration struct {
		XMLName            xml.Name `xml:"CreateBucketConfiguration"`
		LocationConstraint string
	}
	if err := xmlbody.Decode(document, &configuration); err != nil {
		return err
	}
	if cmp.Or(configuration.LocationConstraint, region) != region {
		return s3err.InvalidLocationConstraint.New("every bucket is in the region %s", region)
	}
	return nil
}

// explainConflict lets a bucket's creator make it again, as S3 does in us-east-1.
func (r *request) explainConflict(conflict error, locked bool) error {
	existing, err := findBucket(r.ctx, r.engines, r.bucketName)
	if err != nil {
		return s3err.InvalidRequest.New("%v", conflict) // The name is not the cause.
	}
	err = existing.checkGrant(r.ctx)
	switch {
	case fault.Is(err, fault.Denied):
		return s3err.BucketAlreadyExists.New("the name %s is taken; it is shared by the whole consortium", existing.Name)
	case err != nil:
		return err
	case record.ReadableName(existing.Creator) != r.client.Member() || (locked && !existing.Protected):
		return s3err.BucketAlreadyOwnedByYou.New("the bucket %s exists, and you hold a grant in it", existing.Name)
	}
	return nil
}

func headBucket(r *request) error {
	r.w.Header().Set("X-Amz-Bucket-Region", region)
	return r.bucket.checkGrant(r.ctx)
}

func deleteBucket(r *request) error {
	// RemoveSpace would also remove empty folders, which are objects here.
	page, err := r.client.List(r.ctx, r.bucket.root(), gateway.ListOptions{Limit: 1})
	if err != nil {
		return err
	}
	if len(page.Entries) > 0 {
		return s3err.BucketNotEmpty.New("the bucket %s is not empty", r.bucket.Name)
	}
	if err := r.client.RemoveSpace(r.ctx, r.bucket.Name); err != nil {
		return recode(err, fault.Conflict, s3err.BucketNotEmpty)
	}
	return r.noContent()
}

// replyIfGranted answers with a bucket's setting.
func (r *request) replyIfGranted(document any) error {
	if err := r.bucket.checkGrant(r.ctx); err != nil {
		return err
	}
	return r.reply(document)
}

// getBucketLocation gives the empty constraint, which means us-east-1.
func getBucketLocation(r *request) error {
	return r.replyIfGranted(struct {
		XMLName xml.Name `xml:"LocationConstraint"`
	}{})
}

const (
	enabled   = "Enabled"
	suspended = "Suspended"
)

type versioningConfiguration struct {
	XMLName   xml.Name `xml:"VersioningConfiguration"`
	Status    string   `xml:",omitempty"`
	MfaDelete string   `xml:",omitempty"`
}

func getBucketVersioning(r *request) error {
	var configuration versioningConfiguration
	switch {
	case r.bucket.suspended():
		configuration.Status = suspended
	case r.bucket.versioned():
		configuration.Status = enabled
	}
	return r.replyIfGranted(configuration)
}

// putBucketVersioning never lowers the number of versions that the space keeps, which would purge some.
func putBucketVersioning(r *request) error {
	var configuration versioningConfiguration
	if err := r.readXML(maxSettings, &configuration); err != nil {
		return err
	}
	change := record.KeepingChange{Suspended: new(configuration.Status == suspended)}
	switch {
	case cmp.Or(configuration.MfaDelete, "Disabled") != "Disabled":
		return s3err.NotImplemented.New("MFA delete is not implemented")
	case configuration.Status != enabled && configuration.Status != suspended:
		return s3err.IllegalVersioningConfigurationException.New("the status must be Enabled or Suspended")
	case configuration.Status == suspended && r.bucket.Protected:
		return s3err.InvalidBucketState.New("versioning cannot be suspended in a space that has had object lock, a trash, retention or a hold")
	case configuration.Status == enabled && !r.bucket.versioned():
		change.KeepVersions = new(0)
	}
	return r.bucket.change(r.ctx, change)
}
