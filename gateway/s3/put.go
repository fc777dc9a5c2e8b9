package s3

import (
	"errors"
	"io"
	"strings"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/s3/internal/objectkey"
	"github.com/decstore/decstore/gateway/s3/internal/payload"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func putObject(r *request) error {
	if r.http.ContentLength == 0 && r.header.Get("Content-Length") == "" {
		return s3err.MissingContentLength.New("a put needs a Content-Length, or a body in chunks")
	}
	info, err := r.storeContent()
	if err != nil {
		return err
	}
	r.w.Header().Set("ETag", quoted(etagOf(info)))
	setChecksumHeaders(r.w.Header(), checksumOf(info))
	return nil
}

// storeContent stores the request's own body.
func (r *request) storeContent() (gateway.Info, error) {
	attributes, err := r.newAttributes()
	if err != nil {
		return gateway.Info{}, err
	}
	algorithm, err := payload.ParseAlgorithm(r.header.Get("X-Amz-Checksum-Algorithm"))
	if err != nil {
		return gateway.Info{}, err
	}
	body, err := r.content(algorithm)
	if err != nil {
		return gateway.Info{}, err
	}
	return r.store(body, max(body.Size(), 0), attributes)
}

// store makes the object that the request names. Nothing of it shows unless the body verifies.
func (r *request) store(body *payload.Body, expectedSize int64, attributes *gateway.Attributes) (gateway.Info, error) {
	if expectedSize > record.MaxFileSize {
		return gateway.Info{}, s3err.EntityTooLarge.New("an object can have 1 TiB at most")
	}
	path, err := objectkey.Path(r.bucket.Name, r.key)
	if err != nil {
		return gateway.Info{}, err
	}
	body.AtEnd(func() {
		setETag(attributes, body.ETag())
		setChecksum(attributes, body.Checksum())
	})
	if isFolderKey(r.key) {
		return r.storeFolder(path, body, attributes)
	}
	options := gateway.PutOptions{Size: expectedSize, Attributes: attributes}
	options.IfMatch, options.IfAbsent, err = r.writeConditions(path)
	if err != nil {
		return gateway.Info{}, err
	}
	info, err := r.client.Put(r.ctx, path, body, options)
	if err != nil {
		return info, explainKeyConflict(err)
	}
	return info, r.stored(info)
}

func explainKeyConflict(err error) error {
	if fault.Is(err, fault.Conflict) {
		return s3err.KeyConflict.New("%v; a key is a path, so a and a/b cannot both exist", err)
	}
	return err
}

func (r *request) storeFolder(path string, body *payload.Body, attributes *gateway.Attributes) (gateway.Info, error) {
	if _, err := io.ReadFull(body, make([]byte, 1)); !errors.Is(err, io.EOF) {
		return gateway.Info{}, s3err.InvalidRequest.New("a key that ends in a slash is a folder, which can have no content")
	}
	if front.ConditionsOf(r.header).RestrictChange() {
		return gateway.Info{}, s3err.NotImplemented.New("conditions are not implemented for a key that ends in a slash")
	}
	if err := r.engines.Documents.DescribeFolder(r.ctx, path, attributes); err != nil {
		return gateway.Info{}, explainKeyConflict(err)
	}
	r.w.Header().Set(encryptionHeader, aes256)
	return gateway.Info{Path: strings.TrimSuffix(path, "/"), Type: gateway.TypeFolder, Attributes: attributes}, nil
}

// stored does what follows the recording of a new version, and sets the headers that name it.
func (r *request) stored(info gateway.Info) error {
	if err := r.applyLock(info); err != nil {
		return err
	}
	if r.bucket.versioned() && r.bucket.suspended() && isMarkedNull(info) && info.Version > 1 {
		if err := r.bucket.replaceNull(r.ctx, info); err != nil {
			return err
		}
	}
	if id := r.bucket.versionID(info); id != nullVersion {
		r.w.Header().Set(versionHeader, id)
	}
	r.w.Header().Set(encryptionHeader, aes256)
	r.setExpiration(object{info: info})
	return nil
}
