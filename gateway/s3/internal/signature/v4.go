package signature

import (
	"cmp"
	"encoding/hex"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

const (
	algorithm  = "AWS4-HMAC-SHA256"
	timeLayout = "20060102T150405Z"
	// UnsignedPayload stands for the hash of a body that the signature does not cover.
	UnsignedPayload = "UNSIGNED-PAYLOAD"
)

// credential is an access key with the scope of one signature. Any region will do.
type credential struct {
	accessKey string
	scope     []string // the day, the region, "s3" and "aws4_request"
	time      time.Time
}

func parseCredential(text string, at time.Time, malformed s3err.Code) (credential, error) {
	parts := strings.SplitN(text, "/", 6)
	if len(parts) != 5 || parts[3] != "s3" || parts[4] != "aws4_request" {
		return credential{}, malformed.New("the credential must be like KEY/20260131/us-east-1/s3/aws4_request")
	}
	if parts[1] != at.UTC().Format("20060102") {
		return credential{}, malformed.New("the day in the credential is not that of the request")
	}
	return credential{accessKey: parts[0], scope: parts[1:], time: at.UTC()}, nil
}

func (c credential) key(secret string) []byte {
	key := []byte("AWS4" + secret)
	for _, part := range c.scope {
		key = sign(key, part)
	}
	return key
}

// sign returns the signature of a request, a chunk or a trailer.
func (c credential) sign(key []byte, kind string, lines ...string) string {
	head := []string{kind, c.time.Format(timeLayout), strings.Join(c.scope, "/")}
	return hex.EncodeToString(sign(key, strings.Join(append(head, lines...), "\n")))
}

// signed is a request's signature, wherever it was.
type signed struct {
	credential
	headers     []string
	payloadHash string
	signature   string
}

func (s signed) claim(r Request) (Claim, error) {
	if !slices.Contains(s.headers, "host") {
		return Claim{}, s3err.AccessDenied.New("the signature must cover the Host header")
	}
	for name := range r.Header {
		name = strings.ToLower(name)
		// The hash of the payload is a line of the canonical request in any case.
		if isAmazonHeader(name) && name != "x-amz-content-sha256" && !slices.Contains(s.headers, name) {
			return Claim{}, s3err.AccessDenied.New("the signature does not cover the header %.80s", name)
		}
	}
	verify := func(secret string) (*Chain, error) {
		key := s.key(secret)
		// Most clients sign the path as S3 encodes it, and some as they sent it.
		for _, path := range []string{encodePath(r.URL.Path), r.URL.EscapedPath()} {
			if equal(s.signature, s.sign(key, algorithm, hexSum(canonicalRequest(r, path, s.headers, s.payloadHash)))) {
				return &Chain{credential: s.credential, key: key, previous: s.signature}, nil
			}
		}
		return nil, errMismatch
	}
	return Claim{AccessKey: s.accessKey, Verify: verify}, nil
}

func readHeader(r Request, header string, now time.Time) (Claim, error) {
	list, ok := strings.CutPrefix(header, algorithm+" ")
	if !ok {
		return Claim{}, s3err.InvalidRequest.New("the Authorization header must use Signature Version 4, %s", algorithm)
	}
	fields := map[string]string{}
	for field := range strings.SplitSeq(list, ",") {
		name, value, _ := strings.Cut(strings.TrimSpace(field), "=")
		fields[name] = value
	}
	if len(fields) != 3 || fields["Signature"] == "" || fields["SignedHeaders"] == "" {
		return Claim{}, s3err.AuthorizationHeaderMalformed.New("the Authorization header needs Credential, SignedHeaders and Signature")
	}
	at, err := requestTime(r.Header)
	if err != nil {
		return Claim{}, err
	}
	if at.Sub(now).Abs() > MaxSkew {
		return Claim{}, s3err.RequestTimeTooSkewed.New("the request's time is %s, and the gateway's is %s", at.Format(time.RFC3339), now.UTC().Format(time.RFC3339))
	}
	s := signed{headers: strings.Split(fields["SignedHeaders"], ";"), payloadHash: r.Header.Get("X-Amz-Content-Sha256"), signature: fields["Signature"]}
	if s.payloadHash == "" && r.ContentLength != 0 {
		return Claim{}, s3err.InvalidRequest.New("a request with a body needs the header x-amz-content-sha256")
	}
	s.payloadHash = cmp.Or(s.payloadHash, hexSum(""))
	s.credential, err = parseCredential(fields["Credential"], at, s3err.AuthorizationHeaderMalformed)
	if err != nil {
		return Claim{}, err
	}
	return s.claim(r)
}

func requestTime(h http.Header) (time.Time, error) {
	text := cmp.Or(h.Get("X-Amz-Date"), h.Get("Date"))
	for _, layout := range []string{timeLayout, http.TimeFormat, time.RFC1123Z} {
		if at, err := time.Parse(layout, text); err == nil {
			return at, nil
		}
	}
	return time.Time{}, s3err.AccessDenied.New("the request needs a valid x-amz-date or Date header")
}

func readQuery(r Request, now time.Time) (Claim, error) {
	malformed := s3err.AuthorizationQueryParametersError
	at, badTime := time.Parse(timeLayout, r.Query.Get("X-Amz-Date"))
	seconds, badLife := strconv.ParseInt(r.Query.Get("X-Amz-Expires"), 10, 32)
	if r.Query.Get("X-Amz-Algorithm") != algorithm || badTime != nil || badLife != nil {
		return Claim{}, malformed.New("a presigned URL needs X-Amz-Algorithm=%s, X-Amz-Date and X-Amz-Expires", algorithm)
	}
	if at.Sub(now) > MaxSkew {
		return Claim{}, s3err.AccessDenied.New("the URL is not valid until %s", at.Format(time.RFC3339))
	}
	life := time.Duration(seconds) * time.Second
	if err := checkExpiry(at.Add(life), life, now); err != nil {
		return Claim{}, err
	}
	c, err := parseCredential(r.Query.Get("X-Amz-Credential"), at, malformed)
	if err != nil {
		return Claim{}, err
	}
	return signed{
		credential: c, headers: strings.Split(r.Query.Get("X-Amz-SignedHeaders"), ";"), signature: r.Query.Get("X-Amz-Signature"),
		payloadHash: cmp.Or(r.Header.Get("X-Amz-Content-Sha256"), r.Query.Get("X-Amz-Content-Sha256"), UnsignedPayload),
	}.claim(r)
}

func checkExpiry(end time.Time, life time.Duration, now time.Time) error {
	if !now.Before(end) {
		return s3err.AccessDenied.New("the URL expired on %s", end.UTC().Format(time.RFC3339))
	}
	if life > MaxLife {
		return s3err.AccessDenied.New("a presigned URL can last for seven days at most")
	}
	return nil
}

func readForm(fields map[string]string) (Claim, error) {
	at, err := time.Parse(timeLayout, fields["x-amz-date"])
	if err != nil || fields["x-amz-algorithm"] != algorithm {
		return Claim{}, s3err.InvalidArgument.New("the form needs x-amz-date, and %s as x-amz-algorithm", algorithm)
	}
	c, err := parseCredential(fields["x-amz-credential"], at, s3err.InvalidArgument)
	if err != nil {
		return Claim{}, err
	}
	verify := func(secret string) (*Chain, error) {
		if !equal(fields["x-amz-signature"], hex.EncodeToString(sign(c.key(secret), fields["policy"]))) {
			return nil, errMismatch
		}
		return nil, nil
	}
	return Claim{AccessKey: c.accessKey, Verify: verify}, nil
}

// Chain checks the signatures in a body. Each covers the one before, starting from the request's.
type Chain struct {
	credential credential
	key        []byte
	previous   string
}

// Chunk checks the signature of the next chunk, given the SHA-256 of its bytes.
func (c *Chain) Chunk(sum []byte, signature string) error {
	return c.next(signature, c.credential.sign(c.key, algorithm+"-PAYLOAD", c.previous, hexSum(""), hex.EncodeToString(sum)))
}

// Trailer checks the signature of the lines that follow the last chunk.
func (c *Chain) Trailer(lines, signature string) error {
	return c.next(signature, c.credential.sign(c.key, algorithm+"-TRAILER", c.previous, hexSum(lines)))
}

func (c *Chain) next(given, expected string) error {
	if !equal(given, expected) {
		return s3err.SignatureDoesNotMatch.New("a signature in the body does not match")
	}
	c.previous = given
	return nil
}
