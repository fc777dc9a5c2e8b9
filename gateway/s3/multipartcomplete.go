package s3

import (
	"cmp"
	"encoding/xml"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/upload"
	"github.com/decstore/decstore/gateway/s3/internal/combine"
	"github.com/decstore/decstore/gateway/s3/internal/payload"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

const (
	// minPart is S3's least size for each part but the last. It keeps the list short for the size.
	minPart = 5 << 20
	// maxCompletion bounds the XML that lists the parts.
	maxCompletion = 4 << 20
)

type completion struct {
	XMLName xml.Name `xml:"CompleteMultipartUpload"`
	Part    []statedPart
}

type statedPart struct {
	PartNumber int
	ETag       string
	checksumFields
}

func (p statedPart) etag() string { return strings.Trim(strings.TrimSpace(p.ETag), `"`) }

func (c completion) check() error {
	if len(c.Part) == 0 {
		return s3err.MalformedXML.New("the body must list at least one part")
	}
	for i := 1; i < len(c.Part); i++ {
		if c.Part[i].PartNumber <= c.Part[i-1].PartNumber {
			return s3err.InvalidPartOrder.New("the parts must be listed in the order of their numbers, each once")
		}
	}
	return nil
}

// etag returns that of the object, if the parts have the ETags stated.
func (c completion) etag() string {
	etags := make([]string, len(c.Part))
	for i, p := range c.Part {
		etags[i] = p.etag()
	}
	return combine.ETag(etags)
}

func completeMultipartUpload(r *request) error {
	var stated completion
	if err := r.readXML(maxCompletion, &stated); err != nil {
		return err
	}
	if err := stated.check(); err != nil {
		return err
	}
	info, err := r.complete(stated)
	if errors.Is(err, s3err.NoSuchUpload) {
		info, err = r.completedBefore(stated, err)
	}
	if err != nil {
		return err
	}
	if err := r.stored(info); err != nil {
		return err
	}
	checksum := checksumOf(info)
	return r.reply(uploadCompleted{
		Location: r.location(), Bucket: r.bucket.Name, Key: selection{}.text(r.key), ETag: quoted(etagOf(info)),
		typedChecksum: typedChecksum{checksumFields: checksumFieldsOf(checksum), ChecksumType: checksumType(checksum)},
	})
}

type uploadCompleted struct {
	XMLName  xml.Name `xml:"CompleteMultipartUploadResult"`
	Location string
	Bucket   string
	Key      keyText
	ETag     string
	typedChecksum
}

// completedBefore serves a client that lost the answer and asks again. A version has the id of its upload.
func (r *request) completedBefore(stated completion, refusal error) (gateway.Info, error) {
	o, err := r.open(r.bucket, r.key, "")
	if err != nil && !errors.Is(err, s3err.NoSuchKey) {
		return o.info, err
	}
	same := err == nil && o.info.ETag == r.query.Get("uploadId") && o.info.Writer == r.client.Member() && etagOf(o.info) == stated.etag()
	if !same {
		return o.info, refusal
	}
	return o.info, nil
}

func (r *request) complete(stated completion) (gateway.Info, error) {
	m, err := r.multipart()
	if err != nil {
		return gateway.Info{}, err
	}
	sent, _, err := m.Pieces(r.ctx, 0, record.MaxPieces)
	if err != nil {
		return gateway.Info{}, explainUpload(err)
	}
	parts, err := chooseParts(sent, stated.Part)
	if err != nil {
		return gateway.Info{}, err
	}
	list, err := r.listOf(parts)
	if err != nil {
		return gateway.Info{}, err
	}
	checksum, err := r.objectChecksum(planOf(m), parts)
	if err != nil {
		return gateway.Info{}, err
	}
	options := upload.Options{Attributes: r.finalAttributes(m)}
	setETag(options.Attributes, stated.etag())
	setChecksum(options.Attributes, checksum)
	if options.IfMatch, options.IfAbsent, err = r.writeConditions(m.Path); err != nil {
		return gateway.Info{}, err
	}
	entry, err := m.Complete(r.ctx, list, options)
	return gateway.Info(entry), explainUpload(recode(err, fault.Invalid, s3err.InvalidPart))
}

// chooseParts returns the parts that the client lists, if they are as it states.
func chooseParts(sent []catalog.Piece, stated []statedPart) ([]catalog.Piece, error) {
	var parts []catalog.Piece
	for _, want := range stated {
		at, found := slices.BinarySearchFunc(sent, want.PartNumber, func(p catalog.Piece, number int) int { return cmp.Compare(p.Number, number) })
		if !found {
			return nil, s3err.InvalidPart.New("part %d has not been uploaded", want.PartNumber)
		}
		has := partInfo(sent[at])
		if want.etag() != etagOf(has) {
			return nil, s3err.InvalidPart.New("part %d has another ETag", want.PartNumber)
		}
		if want.checksumFields != (checksumFields{}) && want.checksumFields != checksumFieldsOf(checksumOf(has)) {
			return nil, s3err.InvalidPart.New("part %d was not uploaded with that checksum", want.PartNumber)
		}
		parts = append(parts, sent[at])
	}
	return parts, nil
}

// listOf checks the sizes of the parts.
func (r *request) listOf(parts []catalog.Piece) (record.PieceList, error) {
	list := make(record.PieceList, len(parts))
	var size int64
	for i, p := range parts {
		if p.Size < minPart && i < len(parts)-1 {
			return nil, s3err.EntityTooSmall.New("part %d has %d bytes, and each but the last needs 5 MiB", p.Number, p.Size)
		}
		list[i] = p.PieceRef
		size += p.Size
	}
	if size > record.MaxFileSize {
		return nil, s3err.EntityTooLarge.New("an object can have 1 TiB at most")
	}
	if stated := r.header.Get("X-Amz-Mp-Object-Size"); stated != "" && stated != strconv.FormatInt(size, 10) {
		return nil, s3err.InvalidRequest.New("the parts have %d bytes, which is not the x-amz-mp-object-size", size)
	}
	return list, nil
}

// objectChecksum works the object's checksum out from its parts', and compares it with any that the request states.
func (r *request) objectChecksum(plan checksumPlan, parts []catalog.Piece) (payload.Checksum, error) {
	stated, err := payload.StatedChecksum(r.header)
	if err != nil {
		return stated, err
	}
	statedType := r.header.Get(checksumTypeHeader)
	if plan.algorithm == "" {
		plan.algorithm = stated.Algorithm
		if plan.kind, err = combine.TypeFor(stated.Algorithm, statedType); err != nil || plan.algorithm == "" {
			return payload.Checksum{}, err
		}
	}
	if statedType != "" && statedType != string(plan.kind) {
		return stated, s3err.BadDigest.New("the upload was created for a checksum of the type %s", plan.kind)
	}
	sums := make([]combine.Part, len(parts))
	for i, p := range parts {
		sums[i] = combine.Part{Size: p.Size, Checksum: checksumOf(partInfo(p))}
	}
	computed, err := combine.Checksum(plan.algorithm, plan.kind, sums)
	if err != nil {
		return computed, err
	}
	withoutCount := computed
	withoutCount.Value, _, _ = strings.Cut(computed.Value, "-")
	if stated.Algorithm != "" && stated != computed && stated != withoutCount {
		return computed, s3err.BadDigest.New("the parts do not give the %s that was sent", stated.Algorithm)
	}
	return computed, nil
}

// finalAttributes goes by the bucket's versioning as it is now.
func (r *request) finalAttributes(m *upload.Multipart) *gateway.Attributes {
	a := cmp.Or(m.Attributes, new(gateway.Attributes))
	if a.Metadata == nil {
		a.Metadata = map[string]string{}
	}
	for _, name := range []string{algorithmName, checksumTypeName, nullName} {
		delete(a.Metadata, name)
	}
	if r.bucket.writesNull() {
		a.Metadata[nullName] = "true"
	}
	return a
}
