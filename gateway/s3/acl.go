package s3

import (
	"cmp"
	"encoding/xml"
	"net/http"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/gateway/s3/internal/xmlbody"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
)

// Access is by grants alone. So every ACL is the private one, and no bucket has a policy.

const fullControl = "FULL_CONTROL"

var errACL = s3err.NotImplemented.New("only the ACL private is implemented; share with `decstore grant`, or with a presigned URL")

type accessControlPolicy struct {
	XMLName           xml.Name `xml:"AccessControlPolicy"`
	Owner             owner
	AccessControlList struct {
		Grant []aclGrant
	}
}

type aclGrant struct {
	Grantee    aclGrantee
	Permission string
}

type aclGrantee struct {
	Namespace   string `xml:"xmlns:xsi,attr"`
	Type        string `xml:"xsi:type,attr"`
	ID          string
	DisplayName string
}

func privateACL(member string) accessControlPolicy {
	grantee := aclGrantee{Namespace: "http://www.w3.org/2001/XMLSchema-instance", Type: "CanonicalUser", ID: member, DisplayName: member}
	policy := accessControlPolicy{Owner: ownerOf(member)}
	policy.AccessControlList.Grant = []aclGrant{{Grantee: grantee, Permission: fullControl}}
	return policy
}

func checkCannedACL(h http.Header) error {
	if cmp.Or(h.Get("X-Amz-Acl"), "private") != "private" {
		return errACL
	}
	return nil
}

// checkPrivateACL accepts the ACL that the owner's bucket or object has already.
func (r *request) checkPrivateACL(member string) error {
	document, err := r.readBody(maxSettings)
	if err := cmp.Or(err, checkCannedACL(r.header)); err != nil {
		return err
	}
	if len(document) == 0 && r.header.Get("X-Amz-Acl") != "" {
		return nil
	}
	var policy accessControlPolicy
	if err := xmlbody.Decode(document, &policy); err != nil {
		return err
	}
	grants := policy.AccessControlList.Grant
	if policy.Owner.ID != member || len(grants) != 1 || grants[0].Grantee.ID != member || grants[0].Permission != fullControl {
		return errACL
	}
	return nil
}

func getBucketACL(r *request) error {
	return r.replyIfGranted(privateACL(record.ReadableName(r.bucket.Creator)))
}

func putBucketACL(r *request) error {
	if err := r.bucket.checkRight(r.ctx, r.bucket.root(), accesstree.Manage); err != nil {
		return err
	}
	return r.checkPrivateACL(record.ReadableName(r.bucket.Creator))
}

func getObjectACL(r *request) error {
	o, err := r.object()
	if err != nil {
		return err
	}
	return r.reply(privateACL(o.info.Writer))
}

func putObjectACL(r *request) error {
	o, err := r.object()
	if err != nil {
		return err
	}
	if err := r.bucket.checkRight(r.ctx, o.info.Path, accesstree.Add); err != nil {
		return err
	}
	return r.checkPrivateACL(o.info.Writer)
}

func getBucketPolicy(r *request) error {
	return cmp.Or(r.bucket.checkGrant(r.ctx), s3err.NoSuchBucketPolicy.New("a bucket has no policy; `decstore who` shows its grants"))
}
