package s3

import (
	"encoding/xml"
	"errors"
	"net/http"
	"strings"

	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// codeOf returns an error's own code, or else the one for its kind.
func codeOf(err error) s3err.Code {
	if coded, ok := errors.AsType[*s3err.Error](err); ok {
		return coded.Code
	}
	status, _ := front.Classify(err)
	switch status {
	case http.StatusBadRequest:
		return s3err.InvalidArgument
	case http.StatusForbidden:
		return s3err.AccessDenied
	case http.StatusNotFound:
		return s3err.NoSuchKey
	case http.StatusRequestTimeout:
		return s3err.RequestTimeout
	case http.StatusConflict:
		return s3err.KeyConflict
	case http.StatusPreconditionFailed:
		return s3err.PreconditionFailed
	case http.StatusRequestedRangeNotSatisfiable:
		return s3err.InvalidRange
	case http.StatusServiceUnavailable:
		return s3err.ServiceUnavailable
	case http.StatusInsufficientStorage:
		return s3err.QuotaExceeded
	}
	return s3err.InternalError
}

func messageOf(err error) string {
	return strings.ReplaceAll(record.ReadableNames(err.Error()), "\n", "; ")
}

// recode gives an error of one kind another code than the usual, and leaves the rest.
func recode(err error, kind fault.Kind, code s3err.Code) error {
	if fault.Is(err, kind) {
		return code.New("%v", err)
	}
	return err
}

type errorDocument struct {
	XMLName   xml.Name `xml:"Error"`
	Code      string
	Message   string
	Resource  string
	RequestID string `xml:"RequestId"`
}

// fail answers with an error. If the answer has begun it breaks the connection instead, so
// that what was sent cannot pass for the whole.
func (r *request) fail(trace *front.Trace, err error) {
	// A failed read also cancels the request, which a put may notice first.
	if r.body != nil && r.body.Err() != nil {
		err = r.body.Err()
	}
	code := codeOf(err)
	trace.Failure = code.Kind()
	if r.w.begun {
		panic(http.ErrAbortHandler)
	}
	if code == s3err.ServiceUnavailable {
		r.w.Header().Set("Retry-After", "2")
	}
	// Strings always marshal, and nothing can be done for a caller that has gone.
	text, _ := xml.Marshal(errorDocument{Code: code.Name, Message: messageOf(err), Resource: r.http.URL.Path, RequestID: r.w.Header().Get("X-Amz-Request-Id")})
	_ = r.writeXML(code.Status, text)
}
