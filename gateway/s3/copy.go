package s3

import (
	"cmp"
	"encoding/xml"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"strings"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/s3/internal/payload"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

// sourceName is what x-amz-copy-source says.
type sourceName struct {
	bucket, key, versionID string
}

func parseSource(header string) (sourceName, error) {
	escaped, versionID, hasVersion := strings.Cut(header, "?versionId=")
	address, err := url.PathUnescape(escaped)
	name := sourceName{versionID: versionID}
	name.bucket, name.key, _ = strings.Cut(strings.TrimPrefix(address, "/"), "/")
	if err != nil || name.bucket == "" || name.key == "" {
		return name, s3err.InvalidArgument.New("x-amz-copy-source must be BUCKET/KEY, encoded as in a URL")
	}
	if hasVersion {
		return name, checkVersionID(versionID)
	}
	return name, nil
}

// openSource opens what x-amz-copy-source names, if it is as the conditions on it require.
func (r *request) openSource() (object, sourceName, error) {
	name, err := parseSource(r.header.Get("X-Amz-Copy-Source"))
	if err != nil {
		return object{}, name, err
	}
	from := r.bucket
	if name.bucket != from.Name {
		if from, err = findBucket(r.ctx, r.engines, name.bucket); err != nil {
			return object{}, name, err
		}
	}
	o, err := r.open(from, name.key, name.versionID)
	if errors.Is(err, s3err.MethodNotAllowed) {
		err = s3err.InvalidRequest.New("a delete marker cannot be copied")
	}
	if err != nil {
		return object{}, name, err
	}
	if o.id != "" {
		r.w.Header().Set("X-Amz-Copy-Source-Version-Id", o.id)
	}
	return o, name, r.checkSourceConditions(o.info)
}

func (r *request) checkSourceConditions(source gateway.Info) error {
	conditions := http.Header{}
	for _, name := range []string{"If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since"} {
		conditions[name] = r.header.Values("X-Amz-Copy-Source-" + name)
	}
	notModified, err := front.ConditionsOf(conditions).CheckRead(conditionsOn(source))
	if notModified {
		return s3err.PreconditionFailed.New("the source is not as the conditions on it require")
	}
	return err
}

// copySource is openSource for an operation that takes no folder.
func (r *request) copySource() (*gateway.File, error) {
	o, _, err := r.openSource()
	if err == nil && o.file == nil {
		err = s3err.InvalidRequest.New("the source is a folder")
	}
	return o.file, err
}

type copyResult struct {
	XMLName      xml.Name `xml:"CopyObjectResult"`
	ETag         string
	LastModified string
	typedChecksum
}

// copyObject reads the source and seals it again. Versions share no segments.
func copyObject(r *request) error {
	source, name, err := r.openSource()
	if err != nil {
		return err
	}
	attributes, err := r.copiedAttributes(source.info)
	if err != nil {
		return err
	}
	if name == (sourceName{bucket: r.bucket.Name, key: r.key}) && !r.changesCopy() {
		return s3err.InvalidRequest.New("an object can be copied to itself only to change something, as with x-amz-metadata-directive: REPLACE")
	}
	algorithm, err := payload.ParseAlgorithm(r.header.Get("X-Amz-Checksum-Algorithm"))
	if err != nil {
		return err
	}
	content, done := r.read(source)
	defer done()
	r.body = payload.Digest(content, cmp.Or(algorithm, checksumOf(source.info).Algorithm))
	info, err := r.store(r.body, source.info.Size, attributes)
	if err != nil {
		return err
	}
	checksum := checksumOf(info)
	return r.reply(copyResult{
		ETag: quoted(etagOf(info)), LastModified: timestamp(info.Modified),
		typedChecksum: typedChecksum{checksumFields: checksumFieldsOf(checksum), ChecksumType: checksumType(checksum)},
	})
}

func (r *request) changesCopy() bool {
	return r.header.Get("X-Amz-Metadata-Directive") == "REPLACE" || r.header.Get("X-Amz-Tagging-Directive") == "REPLACE" ||
		r.header.Get("X-Amz-Checksum-Algorithm") != "" || r.header.Get(encryptionHeader) != ""
}

// copiedAttributes takes the metadata and the tags each from the source or from the request.
func (r *request) copiedAttributes(source gateway.Info) (*gateway.Attributes, error) {
	a, err := r.newAttributes()
	copiesMetadata, badMetadata := r.copies("x-amz-metadata-directive")
	copiesTags, badTags := r.copies("x-amz-tagging-directive")
	if err := cmp.Or(err, badMetadata, badTags); err != nil {
		return nil, err
	}
	from := attributesOf(source)
	if copiesTags {
		a.Tags = from.Tags
	}
	if copiesMetadata {
		a.ContentType = from.ContentType
		a.Modified = from.Modified
		a.Executable = from.Executable
		maps.DeleteFunc(a.Metadata, func(name, _ string) bool { return isMetadata(name) })
		for name, value := range from.Metadata {
			if isMetadata(name) {
				a.Metadata[name] = value
			}
		}
	}
	return a, nil
}

func (r *request) copies(directive string) (bool, error) {
	switch r.header.Get(directive) {
	case "", "COPY":
		return true, nil
	case "REPLACE":
		return false, nil
	}
	return false, s3err.InvalidArgument.New("%s must be COPY or REPLACE", directive)
}
