package s3

import (
	"encoding/xml"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

// getObject serves GET and HEAD.
func getObject(r *request) error {
	o, err := r.object()
	if err != nil {
		return err
	}
	conditions := front.ConditionsOf(r.header)
	tested := conditionsOn(o.info)
	notModified, err := conditions.CheckRead(tested)
	if err != nil {
		return err
	}
	if notModified {
		tested.SetHeaders(r.w.Header())
		r.w.WriteHeader(http.StatusNotModified)
		return nil
	}
	if r.query.Has("partNumber") {
		return r.sendPart(o)
	}
	span := front.Span{Length: o.info.Size}
	if conditions.AllowsRange(tested) {
		span, err = front.ParseRange(r.header.Get("Range"), o.info.Size)
	}
	if err != nil {
		r.w.Header().Set("Content-Range", fmt.Sprintf("bytes */%d", o.info.Size))
		return err
	}
	return r.send(o, span)
}

func (r *request) send(o object, span front.Span) error {
	r.setExpiration(o)
	body := r.caller.Download(r.w, func() { r.beginObject(o, span) })
	if r.http.Method == http.MethodGet && o.file != nil {
		if err := o.file.WriteRange(r.ctx, body, span.Offset, span.Length); err != nil {
			return err
		}
	}
	body.Begin()
	return nil
}

func (r *request) beginObject(o object, span front.Span) {
	h := r.w.Header()
	conditionsOn(o.info).SetHeaders(h)
	setMetadata(h, attributesOf(o.info))
	r.bucket.setLockHeaders(h, o.info)
	h.Set(encryptionHeader, aes256)
	h.Set("Accept-Ranges", "bytes")
	h.Set("Content-Length", strconv.FormatInt(span.Length, 10))
	for name := range r.query {
		if header, overrides := strings.CutPrefix(name, "response-"); overrides {
			h.Set(header, r.query.Get(name))
		}
	}
	if span.Partial {
		h.Set("Content-Range", span.ContentRange(o.info.Size))
		r.w.WriteHeader(http.StatusPartialContent)
	} else if strings.EqualFold(r.header.Get("X-Amz-Checksum-Mode"), "ENABLED") {
		setChecksumHeaders(h, checksumOf(o.info))
	}
}

type objectAttributes struct {
	XMLName      xml.Name `xml:"GetObjectAttributesResponse"`
	ETag         string   `xml:",omitempty"`
	Checksum     *typedChecksum
	ObjectParts  *objectParts
	StorageClass string `xml:",omitempty"`
	ObjectSize   *int64
}

type typedChecksum struct {
	checksumFields
	ChecksumType string `xml:",omitempty"`
}

func getObjectAttributes(r *request) error {
	o, err := r.object()
	if err != nil {
		return err
	}
	var answer objectAttributes
	for name := range strings.SplitSeq(strings.Join(r.header.Values("X-Amz-Object-Attributes"), ","), ",") {
		if err := r.addAttribute(&answer, strings.TrimSpace(name), o); err != nil {
			return err
		}
	}
	r.w.Header().Set("Last-Modified", knownTime(o.info.Modified).Format(http.TimeFormat))
	return r.reply(answer)
}

func (r *request) addAttribute(answer *objectAttributes, name string, o object) (err error) {
	switch name {
	case "ETag":
		answer.ETag = etagOf(o.info)
	case "Checksum":
		if c := checksumOf(o.info); c.Algorithm != "" {
			answer.Checksum = &typedChecksum{checksumFields: checksumFieldsOf(c), ChecksumType: checksumType(c)}
			// Here S3 leaves out the number of parts.
			*answer.Checksum.field(c.Algorithm), _, _ = strings.Cut(c.Value, "-")
		}
	case "StorageClass":
		answer.StorageClass = "STANDARD"
	case "ObjectSize":
		answer.ObjectSize = &o.info.Size
	case "ObjectParts":
		answer.ObjectParts, err = r.objectParts(o)
	default:
		return s3err.InvalidArgument.New("%.40q in x-amz-object-attributes is not an attribute", name)
	}
	return err
}
