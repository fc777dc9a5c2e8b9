package s3

import (
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"sync"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/upload"
	"github.com/decstore/decstore/gateway/s3/internal/combine"
	"github.com/decstore/decstore/gateway/s3/internal/payload"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/record"
)

// Until it is complete, an upload's attributes also say what checksum the object is to have.
const (
	algorithmName    = ownPrefix + "checksum-algorithm"
	checksumTypeName = ownPrefix + "checksum-type"

	algorithmHeader    = "X-Amz-Checksum-Algorithm"
	checksumTypeHeader = "X-Amz-Checksum-Type"
)

// checksumPlan is how an object's checksum follows from those of its parts. It is zero for none.
type checksumPlan struct {
	algorithm payload.Algorithm
	kind      combine.Type
}

func planOf(m *upload.Multipart) checksumPlan {
	noted := cmp.Or(m.Attributes, new(gateway.Attributes)).Metadata
	return checksumPlan{algorithm: payload.Algorithm(noted[algorithmName]), kind: combine.Type(noted[checksumTypeName])}
}

type uploadCreated struct {
	XMLName  xml.Name `xml:"InitiateMultipartUploadResult"`
	Bucket   string
	Key      keyText
	UploadID string `xml:"UploadId"`
}

func createMultipartUpload(r *request) error {
	path, err := r.path()
	if err != nil {
		return err
	}
	attributes, err := r.newAttributes()
	if err != nil {
		return err
	}
	algorithm, err := payload.ParseAlgorithm(r.header.Get(algorithmHeader))
	if err != nil {
		return err
	}
	kind, err := combine.TypeFor(algorithm, r.header.Get(checksumTypeHeader))
	if err != nil {
		return err
	}
	if algorithm != "" {
		attributes.Metadata[algorithmName] = string(algorithm)
		attributes.Metadata[checksumTypeName] = string(kind)
		r.w.Header().Set(algorithmHeader, string(algorithm))
		r.w.Header().Set(checksumTypeHeader, string(kind))
	}
	begun, err := r.engines.Multiparts.Begin(r.ctx, path, attributes)
	if err != nil {
		return explainKeyConflict(err)
	}
	r.w.Header().Set(encryptionHeader, aes256)
	return r.reply(uploadCreated{Bucket: r.bucket.Name, Key: selection{}.text(r.key), UploadID: begun.ID})
}

// multipart opens the upload that the request names.
func (r *request) multipart() (*upload.Multipart, error) {
	path, err := r.path()
	if err != nil {
		return nil, err
	}
	m, err := r.engines.Multiparts.Open(r.ctx, path, r.query.Get("uploadId"))
	return m, explainUpload(err)
}

func explainUpload(err error) error {
	if errors.Is(err, upload.ErrNoMultipart) {
		return s3err.NoSuchUpload.New("%v", upload.ErrNoMultipart)
	}
	return explainKeyConflict(err)
}

func (r *request) partNumber() (int, error) {
	number, err := strconv.Atoi(r.query.Get("partNumber"))
	if err != nil || number < 1 || number > record.MaxPieces {
		return 0, s3err.InvalidArgument.New("partNumber must be from 1 to %d", record.MaxPieces)
	}
	return number, nil
}

// partInfo lets etagOf and checksumOf read a part's attributes, which are stored as an object's are.
func partInfo(p catalog.Piece) gateway.Info { return gateway.Info{Attributes: p.Attributes} }

func uploadPart(r *request) error {
	number, err := r.partNumber()
	if err != nil {
		return err
	}
	m, err := r.multipart()
	if err != nil {
		return err
	}
	body, err := r.content(planOf(m).algorithm)
	if err != nil {
		return err
	}
	part, err := r.storePart(m, number, body, max(body.Size(), 0))
	if err != nil {
		return err
	}
	r.w.Header().Set("ETag", quoted(etagOf(partInfo(part))))
	if c := body.Checksum(); c.Algorithm != "" {
		r.w.Header().Set(c.Algorithm.Header(), c.Value)
	}
	return nil
}

// storePart replaces nothing unless the body verifies.
func (r *request) storePart(m *upload.Multipart, number int, body *payload.Body, expectedSize int64) (catalog.Piece, error) {
	if expectedSize > record.MaxFileSize {
		return catalog.Piece{}, s3err.EntityTooLarge.New("an object can have 1 TiB at most")
	}
	attributes := new(gateway.Attributes)
	body.AtEnd(func() {
		setETag(attributes, body.ETag())
		setChecksum(attributes, body.Checksum())
	})
	part, err := m.Put(r.ctx, number, body, upload.PieceOptions{Size: expectedSize, Attributes: attributes})
	if err != nil {
		return part, explainUpload(err)
	}
	r.w.Header().Set(encryptionHeader, aes256)
	return part, nil
}

type partCopied struct {
	XMLName      xml.Name `xml:"CopyPartResult"`
	ETag         string
	LastModified string
	checksumFields
}

func uploadPartCopy(r *request) error {
	number, err := r.partNumber()
	if err != nil {
		return err
	}
	m, err := r.multipart()
	if err != nil {
		return err
	}
	source, err := r.copySource()
	if err != nil {
		return err
	}
	offset, length, err := copyRange(r.header, source.Info.Size)
	if err != nil {
		return err
	}
	content, stop := readRange(r.ctx, source, offset, length)
	defer stop()
	r.body = payload.Digest(r.caller.Upload(content), planOf(m).algorithm)
	part, err := r.storePart(m, number, r.body, length)
	if err != nil {
		return err
	}
	return r.reply(partCopied{ETag: quoted(r.body.ETag()), LastModified: timestamp(part.Modified), checksumFields: checksumFieldsOf(r.body.Checksum())})
}

// readRange is a Reader of the file that fetches nothing beyond the range.
func readRange(ctx context.Context, f *gateway.File, offset, length int64) (content io.Reader, stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	out, in := io.Pipe()
	var writer sync.WaitGroup
	writer.Go(func() { in.CloseWithError(f.WriteRange(ctx, in, offset, length)) })
	return out, func() {
		cancel()
		_ = out.Close() // It never fails.
		writer.Wait()
	}
}

var copyRangeForm = regexp.MustCompile(`^bytes=([0-9]{1,18})-([0-9]{1,18})$`)

// copyRange is stricter than the Range of a get: it takes one form, and must lie within the source.
func copyRange(h http.Header, size int64) (offset, length int64, err error) {
	text := h.Get("X-Amz-Copy-Source-Range")
	if text == "" {
		return 0, size, nil
	}
	ends := copyRangeForm.FindStringSubmatch(text)
	if ends == nil {
		return 0, 0, s3err.InvalidArgument.New("x-amz-copy-source-range must be bytes=FIRST-LAST")
	}
	first, _ := strconv.ParseInt(ends[1], 10, 64) // The form allows only digits that fit.
	last, _ := strconv.ParseInt(ends[2], 10, 64)
	if first > last || last >= size {
		return 0, 0, s3err.InvalidRange.New("the range is not within the source's %d bytes", size)
	}
	return first, last - first + 1, nil
}

func abortMultipartUpload(r *request) error {
	path, err := r.path()
	if err != nil {
		return err
	}
	if err := r.engines.Multiparts.Abort(r.ctx, path, r.query.Get("uploadId")); err != nil {
		return explainUpload(err)
	}
	return r.noContent()
}

type partList struct {
	XMLName              xml.Name `xml:"ListPartsResult"`
	Bucket               string
	Key                  keyText
	UploadID             string `xml:"UploadId"`
	Initiator            owner
	Owner                owner
	StorageClass         string
	ChecksumAlgorithm    string `xml:",omitempty"`
	ChecksumType         string `xml:",omitempty"`
	PartNumberMarker     int
	NextPartNumberMarker int
	MaxParts             int
	IsTruncated          bool
	Part                 []listedPart
}

type listedPart struct {
	PartNumber   int
	LastModified string `xml:",omitempty"`
	ETag         string `xml:",omitempty"`
	Size         int64
	checksumFields
}

func listParts(r *request) error {
	after, badMarker := parseCount("part-number-marker", r.query.Get("part-number-marker"), 0)
	limit, badLimit := parseCount("max-parts", r.query.Get("max-parts"), maxPage)
	if err := cmp.Or(badMarker, badLimit); err != nil {
		return err
	}
	m, err := r.multipart()
	if err != nil {
		return err
	}
	plan := planOf(m)
	answer := partList{
		Bucket: r.bucket.Name, Key: selection{}.text(r.key), UploadID: m.ID, Initiator: ownerOf(m.Writer), Owner: ownerOf(m.Writer), StorageClass: "STANDARD",
		ChecksumAlgorithm: string(plan.algorithm), ChecksumType: string(plan.kind), PartNumberMarker: after, MaxParts: min(limit, maxPage),
	}
	parts, more, err := m.Pieces(r.ctx, after, answer.MaxParts)
	if err != nil {
		return explainUpload(err)
	}
	answer.IsTruncated = more && len(parts) > 0
	for _, p := range parts {
		answer.NextPartNumberMarker = p.Number
		answer.Part = append(answer.Part, listedPart{
			PartNumber: p.Number, LastModified: timestamp(p.Modified), ETag: quoted(etagOf(partInfo(p))), Size: p.Size,
			checksumFields: checksumFieldsOf(checksumOf(partInfo(p))),
		})
	}
	return r.reply(answer)
}
