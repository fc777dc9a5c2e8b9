package s3

import (
	"encoding/base64"
	"strings"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

// objectList is the answer of both ListObjects and ListObjectsV2.
type objectList struct {
	Name         string
	Prefix       keyText
	Delimiter    *keyText
	MaxKeys      int
	EncodingType string `xml:",omitempty"`
	IsTruncated  bool

	Marker     *keyText
	NextMarker *keyText

	KeyCount              *int
	StartAfter            *keyText
	ContinuationToken     *string
	NextContinuationToken string `xml:",omitempty"`

	Contents       []listedObject
	CommonPrefixes []commonPrefix
}

type listedObject struct {
	Key               keyText
	LastModified      string
	ETag              string
	ChecksumAlgorithm string `xml:",omitempty"`
	ChecksumType      string `xml:",omitempty"`
	Size              int64
	StorageClass      string
	Owner             *owner
}

func (s selection) object(key string, info gateway.Info, withOwner bool) listedObject {
	checksum := checksumOf(info)
	o := listedObject{
		Key: s.text(key), LastModified: timestamp(info.Modified), ETag: quoted(etagOf(info)), Size: info.Size,
		ChecksumAlgorithm: string(checksum.Algorithm), ChecksumType: checksumType(checksum), StorageClass: "STANDARD",
	}
	if withOwner {
		o.Owner = new(ownerOf(info.Writer))
	}
	return o
}

func listObjects(r *request) error {
	s, err := r.selection("max-keys")
	if err != nil {
		return err
	}
	marker := r.query.Get("marker")
	keys := r.keysAfter(s, marker, true, false)
	answer, err := r.objectsFrom(keys, s, true)
	if err != nil {
		return err
	}
	answer.Marker = new(s.text(marker))
	if answer.IsTruncated {
		answer.NextMarker = new(s.text(keys.query.After))
	}
	return r.replyAsEncoded("ListBucketResult", answer)
}

// tokenPrefix starts a continuation token. The last key that was listed follows, in base64.
const tokenPrefix = "1."

func listObjectsV2(r *request) error {
	s, err := r.selection("max-keys")
	if err != nil {
		return err
	}
	if r.query.Get("list-type") != "2" {
		return s3err.InvalidArgument.New("list-type can only be 2")
	}
	after := r.query.Get("start-after")
	token := r.query.Get("continuation-token")
	if token != "" {
		if after, err = parseToken(token); err != nil {
			return err
		}
	}
	keys := r.keysAfter(s, after, token != "", false)
	answer, err := r.objectsFrom(keys, s, strings.EqualFold(r.query.Get("fetch-owner"), "true"))
	if err != nil {
		return err
	}
	answer.KeyCount = new(len(answer.Contents) + len(answer.CommonPrefixes))
	answer.StartAfter = s.optional(r.query.Get("start-after"))
	if r.query.Has("continuation-token") {
		answer.ContinuationToken = &token
	}
	if answer.IsTruncated {
		answer.NextContinuationToken = tokenAfter(keys.query.After)
	}
	return r.replyAsEncoded("ListBucketResult", answer)
}

func tokenAfter(key string) string {
	return tokenPrefix + base64.RawURLEncoding.EncodeToString([]byte(key))
}

func parseToken(token string) (after string, err error) {
	encoded, ours := strings.CutPrefix(token, tokenPrefix)
	key, err := base64.RawURLEncoding.DecodeString(encoded)
	if !ours || err != nil {
		return "", s3err.InvalidArgument.New("the continuation token is not one that a listing gave")
	}
	return string(key), nil
}

func (r *request) objectsFrom(keys *keyReader, s selection, withOwner bool) (*objectList, error) {
	answer := &objectList{Name: r.bucket.Name, Prefix: s.text(s.prefix), Delimiter: s.optional(s.delimiter), MaxKeys: s.limit, EncodingType: s.encoding}
	if s.limit == 0 {
		return answer, r.bucket.checkListing(r.ctx)
	}
	// A key may have been removed since its folder was read, and then a page is short.
	for room := s.limit; room > 0 && keys.hasMore(); room = s.limit - len(answer.Contents) - len(answer.CommonPrefixes) {
		items, err := keys.next(r.ctx, room)
		if err != nil {
			return nil, err
		}
		for _, item := range items {
			if item.Group {
				answer.CommonPrefixes = append(answer.CommonPrefixes, commonPrefix{s.text(item.Key)})
			} else if item.info.Path != "" {
				answer.Contents = append(answer.Contents, s.object(item.Key, item.info, withOwner))
			}
		}
	}
	answer.IsTruncated = keys.hasMore()
	return answer, nil
}
