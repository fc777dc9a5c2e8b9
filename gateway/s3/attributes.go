package s3

import (
	"cmp"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/http/httpguts"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/s3/internal/payload"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

// What S3 knows of an object is in its version's sealed attributes. User metadata is in
// Metadata under its own names. The rest is there, and in Checksums, under names that start
// with ownPrefix, which no header's name can.
const (
	ownPrefix = "s3:"
	etagName  = ownPrefix + "etag"
	// nullName marks a version that was stored while versioning was off or suspended.
	nullName = ownPrefix + "null"

	metadataPrefix = "x-amz-meta-"
	maxMetadata    = 8 << 10

	// emptyETag is the MD5 of no bytes.
	emptyETag = "d41d8cd98f00b204e9800998ecf8427e"
)

// storedHeaders are given back as they came, like the Content-Type.
var storedHeaders = []string{"cache-control", "content-disposition", "content-encoding", "content-language", "expires"}

// newAttributes reads and checks all that the headers say about a new object.
func (r *request) newAttributes() (*gateway.Attributes, error) {
	switch {
	case cmp.Or(r.header.Get(encryptionHeader), aes256) != aes256:
		return nil, errEncryption
	case cmp.Or(r.header.Get("X-Amz-Storage-Class"), "STANDARD") != "STANDARD":
		return nil, s3err.NotImplemented.New("only the storage class STANDARD is implemented")
	}
	if err := checkCannedACL(r.header); err != nil {
		return nil, err
	}
	a, err := metadataIn(r.header)
	if err != nil {
		return nil, err
	}
	if a.Tags, err = tagsInHeader(r.header.Get("X-Amz-Tagging")); err != nil {
		return nil, err
	}
	if r.bucket.writesNull() {
		a.Metadata[nullName] = "true"
	}
	return a, r.askForLock(a)
}

func metadataIn(h http.Header) (*gateway.Attributes, error) {
	a := &gateway.Attributes{ContentType: h.Get("Content-Type"), Metadata: map[string]string{}}
	size := len(a.ContentType)
	for name, values := range h {
		name = strings.ToLower(name)
		value := strings.Join(values, ",")
		if name == "content-encoding" {
			value = withoutFraming(value)
		}
		stored, isUsers := strings.CutPrefix(name, metadataPrefix)
		if slices.Contains(storedHeaders, name) && value != "" {
			stored = ownPrefix + name
		} else if !isUsers {
			continue
		}
		if !isHeader(name, value) {
			return nil, s3err.InvalidArgument.New("%.80q cannot be stored: it must be a header, in UTF-8", name)
		}
		a.Metadata[stored] = value
		size += len(stored) + len(value)
	}
	if size > maxMetadata {
		return nil, s3err.MetadataTooLarge.New("the metadata takes %d bytes, and the limit is %d", size, maxMetadata)
	}
	return a, nil
}

func isHeader(name, value string) bool {
	return httpguts.ValidHeaderFieldName(name) && httpguts.ValidHeaderFieldValue(value) && utf8.ValidString(value)
}

// withoutFraming takes aws-chunked out of a Content-Encoding, since it is not the content's.
func withoutFraming(encodings string) string {
	kept := slices.DeleteFunc(strings.Split(encodings, ","), func(e string) bool { return strings.TrimSpace(e) == "aws-chunked" })
	return strings.TrimSpace(strings.Join(kept, ","))
}

// attributesOf never returns nil.
func attributesOf(info gateway.Info) *gateway.Attributes {
	return cmp.Or(info.Attributes, new(gateway.Attributes))
}

// isMetadata tells the entries of Metadata that describe the content from those that
// describe one version.
func isMetadata(name string) bool {
	header, isOwn := strings.CutPrefix(name, ownPrefix)
	return !isOwn || slices.Contains(storedHeaders, header)
}

// setMetadata gives back what metadataIn read. Any program can write attributes, so it
// counts those that no header can carry.
func setMetadata(h http.Header, a *gateway.Attributes) {
	h.Set("Content-Type", "application/octet-stream")
	if a.ContentType != "" && isHeader("content-type", a.ContentType) {
		h.Set("Content-Type", a.ContentType)
	}
	missing := 0
	for name, value := range a.Metadata {
		header, isOwn := strings.CutPrefix(name, ownPrefix)
		switch {
		case !isMetadata(name):
		case !isHeader(metadataPrefix+header, value):
			missing++
		case isOwn:
			h.Set(header, value)
		default:
			// Set would add capitals, which clients would then show.
			h[metadataPrefix+strings.ToLower(name)] = []string{value}
		}
	}
	if missing > 0 {
		h.Set("X-Amz-Missing-Meta", strconv.Itoa(missing))
	}
	if len(a.Tags) > 0 {
		h.Set("X-Amz-Tagging-Count", strconv.Itoa(len(a.Tags)))
	}
}

func setDigest(a *gateway.Attributes, name, value string) {
	if a.Checksums == nil {
		a.Checksums = map[string]string{}
	}
	a.Checksums[name] = value
}

func setETag(a *gateway.Attributes, etag string) { setDigest(a, etagName, etag) }

var etagForm = regexp.MustCompile(`^[0-9a-f]{32}(-[0-9]{1,5})?$`)

// etagOf has no quotes. Clients take 32 digits for the MD5, so a file that has none gets
// the form of a multipart upload's.
func etagOf(info gateway.Info) string {
	if info.Type == gateway.TypeFolder {
		return emptyETag
	}
	if etag := attributesOf(info).Checksums[etagName]; etagForm.MatchString(etag) {
		return etag
	}
	return info.ETag + "-1"
}

func checksumName(a payload.Algorithm) string { return ownPrefix + strings.ToLower(string(a)) }

// setChecksum does nothing for the zero Checksum.
func setChecksum(a *gateway.Attributes, c payload.Checksum) {
	if c.Algorithm != "" {
		setDigest(a, checksumName(c.Algorithm), c.Value)
	}
}

func checksumOf(info gateway.Info) payload.Checksum {
	for _, algorithm := range payload.Algorithms() {
		if value := attributesOf(info).Checksums[checksumName(algorithm)]; value != "" {
			return payload.Checksum{Algorithm: algorithm, Value: value}
		}
	}
	return payload.Checksum{}
}

// checksumType is empty for no checksum.
func checksumType(c payload.Checksum) string {
	switch {
	case c.Algorithm == "":
		return ""
	case strings.Contains(c.Value, "-"):
		return "COMPOSITE"
	}
	return "FULL_OBJECT"
}

func setChecksumHeaders(h http.Header, c payload.Checksum) {
	if c.Algorithm != "" {
		h.Set(c.Algorithm.Header(), c.Value)
		h.Set("X-Amz-Checksum-Type", checksumType(c))
	}
}

// checksumFields is a checksum as S3's XML has it.
type checksumFields struct {
	ChecksumCRC32     string `xml:",omitempty"`
	ChecksumCRC32C    string `xml:",omitempty"`
	ChecksumCRC64NVME string `xml:",omitempty"`
	ChecksumSHA1      string `xml:",omitempty"`
	ChecksumSHA256    string `xml:",omitempty"`
}

// field returns the place for an algorithm's value.
func (f *checksumFields) field(a payload.Algorithm) *string {
	switch a {
	case payload.CRC32:
		return &f.ChecksumCRC32
	case payload.CRC32C:
		return &f.ChecksumCRC32C
	case payload.CRC64NVME:
		return &f.ChecksumCRC64NVME
	case payload.SHA1:
		return &f.ChecksumSHA1
	}
	return &f.ChecksumSHA256
}

func checksumFieldsOf(c payload.Checksum) (f checksumFields) {
	*f.field(c.Algorithm) = c.Value
	return f
}
