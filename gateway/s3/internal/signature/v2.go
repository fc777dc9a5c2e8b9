package signature

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

func oldClaim(accessKey, signature, text string) Claim {
	verify := func(secret string) (*Chain, error) {
		mac := hmac.New(sha1.New, []byte(secret))
		mac.Write([]byte(text))
		if !equal(signature, base64.StdEncoding.EncodeToString(mac.Sum(nil))) {
			return nil, errMismatch
		}
		return nil, nil
	}
	return Claim{AccessKey: accessKey, Verify: verify}
}

// readOldQuery reads a URL that is presigned with Version 2. That version signs only some
// query parameters, which would let a URL's holder add the others. Here all must be signed,
// so a URL with one of the others does not verify.
func readOldQuery(r Request, now time.Time) (Claim, error) {
	seconds, err := strconv.ParseInt(r.Query.Get("Expires"), 10, 40)
	if err != nil {
		return Claim{}, s3err.AccessDenied.New("the URL has no valid Expires")
	}
	end := time.Unix(seconds, 0)
	if err := checkExpiry(end, end.Sub(now)-MaxSkew, now); err != nil {
		return Claim{}, err
	}
	headers := map[string]string{}
	var parameters []string
	for _, name := range slices.Sorted(maps.Keys(r.Query)) {
		value := r.Query.Get(name)
		switch {
		case IsParameter(name):
		case IsHeader(name):
			headers[strings.ToLower(name)] = value
		case strings.ContainsAny(name+value, "&\n"):
			// The signed text does not escape them, so they could stand for other parameters.
			return Claim{}, s3err.InvalidRequest.New("this URL needs Signature Version 4")
		case value == "":
			parameters = append(parameters, name)
		default:
			parameters = append(parameters, name+"="+value)
		}
	}
	for name, values := range r.Header {
		if IsHeader(name) {
			headers[strings.ToLower(name)] = strings.Join(values, ",")
		}
	}
	lines := []string{r.Method, headers["content-md5"], headers["content-type"], r.Query.Get("Expires")}
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		if isAmazonHeader(name) {
			lines = append(lines, name+":"+headers[name])
		}
	}
	resource := cmp.Or(r.URL.EscapedPath(), "/")
	if r.HostedBucket != "" {
		resource = "/" + r.HostedBucket + resource
	}
	if parameters != nil {
		resource += "?" + strings.Join(parameters, "&")
	}
	lines = append(lines, resource)
	if slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(line, "\n") }) {
		return Claim{}, s3err.InvalidRequest.New("this URL needs Signature Version 4")
	}
	return oldClaim(r.Query.Get("AWSAccessKeyId"), r.Query.Get("Signature"), strings.Join(lines, "\n")), nil
}

// IsHeader reports whether a query parameter that is no part of the signature stands for a
// header. Clients move headers there when they presign a URL.
func IsHeader(name string) bool {
	return isAmazonHeader(name) || strings.EqualFold(name, "content-type") || strings.EqualFold(name, "content-md5")
}
