package s3

import (
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/s3/internal/objectkey"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/fault"
)

const (
	versionHeader = "X-Amz-Version-Id"
	markerHeader  = "X-Amz-Delete-Marker"
)

// object is one version of a file, or a folder whose key ends in a slash.
type object struct {
	info gateway.Info
	file *gateway.File // nil for a folder
	// id is the version's id, and is empty if the bucket has no versions.
	id string
}

// conditionsOn returns what conditional headers are tested against.
func conditionsOn(info gateway.Info) front.Version {
	return front.Version{ETag: etagOf(info), Modified: knownTime(info.Modified)}
}

// object opens the version that the request names.
func (r *request) object() (object, error) {
	id, err := r.versionAsked()
	if err != nil {
		return object{}, err
	}
	o, err := r.open(r.bucket, r.key, id)
	if o.id != "" {
		r.w.Header().Set(versionHeader, o.id)
	}
	if errors.Is(err, s3err.NoSuchKey) || errors.Is(err, s3err.MethodNotAllowed) {
		r.w.Header().Set(markerHeader, strconv.FormatBool(o.id != ""))
	}
	return o, err
}

// versionAsked is empty for the latest.
func (r *request) versionAsked() (string, error) {
	if !r.query.Has("versionId") {
		return "", nil
	}
	id := r.query.Get("versionId")
	return id, checkVersionID(id)
}

// open finds a version, or with no id the latest. If that is a delete marker, it gives the
// marker's id with its error.
func (r *request) open(b bucket, key, id string) (object, error) {
	path, err := objectkey.Path(b.Name, key)
	switch {
	case err != nil:
		return object{}, s3err.NoSuchKey.New("%v", err)
	case isFolderKey(key):
		return r.openFolder(path, id)
	case id != "":
		return r.openVersion(b, path, id)
	}
	f, err := r.client.Open(r.ctx, path, 0)
	if isMissing(err) {
		return r.explainMissing(b, path)
	}
	if err != nil {
		return object{}, err
	}
	o := object{info: f.Info, file: f}
	if b.versioned() {
		o.id = b.versionID(f.Info)
	}
	return o, nil
}

func isMissing(err error) bool {
	return fault.Is(err, fault.NotFound) || errors.Is(err, gateway.ErrFolder)
}

var (
	errNoKey     = s3err.NoSuchKey.New("there is no such key")
	errNoVersion = s3err.NoSuchVersion.New("the key has no such version")
)

func (r *request) explainMissing(b bucket, path string) (object, error) {
	if !b.mayHaveMarkers() {
		return object{}, errNoKey
	}
	versions, err := b.newestAt(r.ctx, path)
	if err == nil && len(versions) > 0 && versions[0].marker {
		return object{id: versions[0].id}, errNoKey
	}
	return object{}, errNoKey
}

func (r *request) openFolder(path, id string) (object, error) {
	entry, err := r.engines.Documents.Folder(r.ctx, path)
	if err == nil && id != "" && id != nullVersion {
		err = errNoVersion
	}
	return object{info: gateway.Info(entry)}, recode(err, fault.NotFound, s3err.NoSuchKey)
}

func (r *request) openVersion(b bucket, path, id string) (object, error) {
	ref, isNumbered := parseVersionID(path, id)
	if !isNumbered {
		v, found, err := b.findVersion(r.ctx, path, id)
		switch {
		case err != nil:
			return object{}, err
		case !found:
			return object{}, errNoVersion
		case v.marker:
			return object{id: id}, s3err.MethodNotAllowed.New("that version is a delete marker")
		}
		ref = refOf(v.info)
	}
	f, err := r.client.Open(r.ctx, path, ref.Version)
	if isMissing(err) || (err == nil && f.Info.ETag != ref.ETag) {
		return object{}, errNoVersion
	}
	if err != nil {
		return object{}, err
	}
	return object{info: f.Info, file: f, id: id}, nil
}

// read returns an object's content, which fails once the caller's key has ended.
func (r *request) read(o object) (content io.Reader, done func()) {
	if o.file == nil {
		return strings.NewReader(""), func() {}
	}
	reader := o.file.Reader(r.ctx)
	return r.caller.Upload(reader), func() { _ = reader.Close() } // It only read.
}

// writeConditions tests a put's conditional headers. It returns what has the ledger insist
// on the version that was tested.
func (r *request) writeConditions(path string) (ifMatch string, ifAbsent bool, err error) {
	conditions := front.ConditionsOf(r.header)
	if !conditions.RestrictChange() {
		return "", false, nil
	}
	f, err := r.client.Open(r.ctx, path, 0)
	if isMissing(err) {
		return "", true, checkAbsent(r.header)
	}
	if err != nil {
		return "", false, err
	}
	return f.Info.ETag, false, conditions.CheckChange(conditionsOn(f.Info))
}

// checkAbsent tests a put's conditions against a key that has no object.
func checkAbsent(h http.Header) error {
	if h.Values("If-Match") != nil {
		return errNoKey
	}
	return front.ConditionsOf(h).CheckChange(front.Version{})
}
