package front

import (
	"context"
	"errors"

	"github.com/decstore/decstore/internal/fault"
)

// statusError is an error for which HTTP has a more exact status than its kind's.
type statusError struct {
	error
	status int
}

func (e statusError) Unwrap() error { return e.error }

// Refuse returns an error of a kind that is answered with the given status.
func Refuse(status int, kind fault.Kind, format string, args ...any) error {
	return statusError{fault.New(kind, format, args...), status}
}

// Classify returns the status and the kind with which to report an error.
func Classify(err error) (status int, kind fault.Kind) {
	kind = fault.KindOf(err)
	interrupted := errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
	if kind == fault.Internal && interrupted {
		kind = fault.Unavailable
	}
	if exact, ok := errors.AsType[statusError](err); ok {
		return exact.status, kind
	}
	return kind.HTTPStatus(), kind
}
