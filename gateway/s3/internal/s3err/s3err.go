// Package s3err is the errors of the S3 API. Clients act on an error's code, so each is
// spelt as S3 spells it.
package s3err

import (
	"fmt"
	"net/http"

	"github.com/decstore/decstore/internal/fault"
)

// Code is a kind of S3 error. It is an error itself, so errors.Is(err, code) works.
type Code struct {
	Name   string
	Status int
}

func (c Code) Error() string { return c.Name }

// New formats an error with this code.
func (c Code) New(format string, args ...any) error {
	return &Error{Code: c, Message: fmt.Sprintf(format, args...)}
}

// Kind returns the kind under which the gateway logs the code.
func (c Code) Kind() fault.Kind {
	switch c.Status {
	case http.StatusForbidden:
		return fault.Denied
	case http.StatusNotFound:
		return fault.NotFound
	case http.StatusConflict:
		return fault.Conflict
	case http.StatusPreconditionFailed:
		return fault.Precondition
	case http.StatusServiceUnavailable:
		return fault.Unavailable
	case http.StatusInsufficientStorage:
		return fault.Full
	case http.StatusInternalServerError:
		return fault.Internal
	}
	return fault.Invalid
}

// Error is a refusal with its code.
type Error struct {
	Code    Code
	Message string
}

func (e *Error) Error() string { return e.Message }
func (e *Error) Unwrap() error { return e.Code }
