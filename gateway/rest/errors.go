package rest

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
)

// statusError is an error for which HTTP has a more exact status than its kind's.
type statusError struct {
	error
	status int
}

func (e statusError) Unwrap() error { return e.error }

func refuse(status int, kind fault.Kind, format string, args ...any) error {
	return statusError{fault.New(kind, format, args...), status}
}

func unauthorized(format string, args ...any) error {
	return refuse(http.StatusUnauthorized, fault.Denied, format, args...)
}

// problem is the body of every failure, under the key "error".
type problem struct {
	Kind    fault.Kind `json:"kind"`
	Message string     `json:"message"`
	Reason  string     `json:"reason,omitempty"`
}

func problemOf(err error) (int, problem) {
	p := problem{Kind: fault.KindOf(err), Message: strings.ReplaceAll(err.Error(), "\n", "; ")}
	switch {
	case errors.Is(err, gateway.ErrLastManager):
		p.Reason = "last_manager"
	case errors.Is(err, gateway.ErrUnknownOutcome):
		p.Reason = "unknown_outcome"
	case p.Kind == fault.Internal && (errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)):
		p.Kind = fault.Unavailable
	}
	if e, ok := errors.AsType[statusError](err); ok {
		return e.status, p
	}
	return p.Kind.HTTPStatus(), p
}

// fail answers with an error. If the body has begun it breaks the connection
// instead, so that what was sent cannot pass for the whole.
func fail(c *gin.Context, err error) {
	status, p := problemOf(err)
	traceOf(c).kind = p.Kind
	if c.Writer.Written() {
		panic(http.ErrAbortHandler)
	}
	switch status {
	case http.StatusUnauthorized:
		c.Header("WWW-Authenticate", `Bearer realm="decstore"`)
	case http.StatusServiceUnavailable:
		c.Header("Retry-After", "2")
	}
	c.AbortWithStatusJSON(status, gin.H{"error": p})
}
