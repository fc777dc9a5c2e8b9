package s3

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/decstore/decstore/gateway/s3/internal/payload"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
)

// level is what a request's address names.
type level int

const (
	onService level = iota
	onBucket
	onObject
)

// operation is a line of the table of what is implemented. Its lists are separated by spaces.
type operation struct {
	name   string
	method string
	level  level
	// selector lists the query parameters that choose it, and copies says that the header
	// x-amz-copy-source does.
	selector string
	copies   bool
	// params lists the other query parameters that it reads, and headers the x-amz- headers.
	// A name that ends in a hyphen is a prefix.
	params  string
	headers string

	long        bool // it counts as a transfer
	makesBucket bool // its bucket need not exist
	form        bool // its signature is in a form
	// objectChecksum says that an x-amz-checksum header describes an object, and not the body.
	objectChecksum bool

	serve func(*request) error
}

// route names the operation in the log and the metrics.
func (op operation) route() string { return "S3 " + cmp.Or(op.name, "other") }

func (r *request) level() level {
	switch {
	case r.key != "":
		return onObject
	case r.bucketName != "":
		return onBucket
	}
	return onService
}

// route returns the operation with the longest selector that fits the request.
func (r *request) route() (operation, error) {
	var best operation
	copies := r.header.Values("X-Amz-Copy-Source") != nil
	for _, op := range operations {
		if op.method != r.http.Method || op.level != r.level() || op.copies != copies || !r.selects(op) {
			continue
		}
		if best.serve == nil || len(op.selector) > len(best.selector) {
			best = op
		}
	}
	if best.serve == nil {
		return best, s3err.NotImplemented.New("this %.20s is no operation that is implemented", r.http.Method)
	}
	return best, nil
}

func (r *request) selects(op operation) bool {
	if op.form {
		return len(r.signedQuery) == 0
	}
	for name := range strings.FieldsSeq(op.selector) {
		if !r.query.Has(name) {
			return false
		}
	}
	return true
}

// everyOperation lists the x-amz- headers that only date a request or describe its client.
const everyOperation = " x-amz-date x-amz-user-agent x-amz-api-version x-amz-te"

// checkUnderstood refuses a request with a parameter or a header that the operation would
// ignore. That also refuses the operations that are not in the table, which S3 tells from
// those that are by one more parameter.
func (op operation) checkUnderstood(r *request) error {
	for _, name := range slices.Sorted(maps.Keys(r.query)) {
		if !lists(op.selector+" "+op.params, name) {
			return s3err.NotImplemented.New("%.60q is not implemented for this request", name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(r.header)) {
		name = strings.ToLower(name)
		understood := payload.IsHeader(name) || lists(op.headers+everyOperation, name)
		if strings.HasPrefix(name, "x-amz-") && !understood {
			return s3err.NotImplemented.New("the header %.80s is not implemented for %s", name, op.name)
		}
	}
	return nil
}

func lists(list, name string) bool {
	for item := range strings.FieldsSeq(list) {
		if item == name || (strings.HasSuffix(item, "-") && strings.HasPrefix(name, item)) {
			return true
		}
	}
	return false
}
