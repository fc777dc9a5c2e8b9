// Package signature checks who signed an S3 request: Signature Version 4 in a header, a
// presigned URL or a POST form, and Version 2 in the last two, which boto3 makes by default.
//
// A request is first read into a Claim, which names an access key. The caller finds that
// key's secret, and Verify then says whether the request was signed with it.
package signature

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

const (
	// MaxSkew is how far the time of a request may be from the gateway's clock.
	MaxSkew = 15 * time.Minute
	// MaxLife is the longest that a presigned URL can last.
	MaxLife = 7 * 24 * time.Hour
)

// Claim is a signature that has been read and not yet checked.
type Claim struct {
	AccessKey string
	// Verify checks it. For Version 4 it returns what checks the chunks of the body.
	Verify func(secret string) (*Chain, error)
}

// Request is what a signature covers.
type Request struct {
	*http.Request
	Query url.Values
	// HostedBucket is the bucket that the Host header names, if it does.
	HostedBucket string
}

var errMismatch = s3err.SignatureDoesNotMatch.New("the signature is not that of this request under the key's secret")

// Read finds the signature in a request's header or query, and checks its times against now.
func Read(r Request, now time.Time) (Claim, error) {
	header := r.Header.Get("Authorization")
	inQuery := r.Query.Has("X-Amz-Algorithm")
	inOldQuery := r.Query.Has("AWSAccessKeyId")
	switch {
	case (header != "" && (inQuery || inOldQuery)) || (inQuery && inOldQuery):
		return Claim{}, s3err.InvalidArgument.New("a request can be signed in only one way")
	case header != "":
		return readHeader(r, header, now)
	case inQuery:
		return readQuery(r, now)
	case inOldQuery:
		return readOldQuery(r, now)
	}
	return Claim{}, s3err.AccessDenied.New("the request is not signed, and there is no anonymous access; `decstore s3 key create` makes a key")
}

// IsParameter reports whether a query parameter is a part of a presigned URL's signature.
func IsParameter(name string) bool {
	switch name {
	case "X-Amz-Algorithm", "X-Amz-Credential", "X-Amz-Date", "X-Amz-Expires", "X-Amz-SignedHeaders", "X-Amz-Signature",
		"AWSAccessKeyId", "Expires", "Signature":
		return true
	}
	return false
}

// IsField reports whether a form's field, named in lower case, is a part of its signature.
func IsField(name string) bool {
	switch name {
	case "policy", "x-amz-algorithm", "x-amz-credential", "x-amz-date", "x-amz-signature", "awsaccesskeyid", "signature":
		return true
	}
	return false
}

// ReadForm finds the signature of the policy in a POST form, whose fields are named in lower case.
func ReadForm(fields map[string]string) (Claim, error) {
	policy := fields["policy"]
	switch {
	case policy != "" && fields["x-amz-signature"] != "":
		return readForm(fields)
	case policy != "" && fields["signature"] != "" && fields["awsaccesskeyid"] != "":
		return oldClaim(fields["awsaccesskeyid"], fields["signature"], policy), nil
	case policy == "" && fields["signature"] == "" && fields["x-amz-signature"] == "":
		return Claim{}, s3err.AccessDenied.New("the form is not signed, and there is no anonymous access")
	}
	return Claim{}, s3err.InvalidArgument.New("a form needs a policy, a credential and a signature")
}

func sign(key []byte, text string) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(text))
	return mac.Sum(nil)
}

func hexSum(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}

func equal(a, b string) bool { return hmac.Equal([]byte(a), []byte(b)) }

func isAmazonHeader(name string) bool { return strings.HasPrefix(strings.ToLower(name), "x-amz-") }
