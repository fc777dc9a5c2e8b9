package rest

import (
	"errors"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func unauthorized(format string, args ...any) error {
	return front.Refuse(http.StatusUnauthorized, fault.Denied, format, args...)
}

// problem is the body of every failure, under the key "error".
type problem struct {
	Kind    fault.Kind `json:"kind"`
	Message string     `json:"message"`
	Reason  string     `json:"reason,omitempty"`
	// Failed lists the parts that failed, of a request on many files.
	Failed []gateway.Failure `json:"failed,omitempty"`
}

func problemOf(err error) (int, problem) {
	status, kind := front.Classify(err)
	p := problem{Kind: kind, Message: strings.ReplaceAll(record.ReadableNames(err.Error()), "\n", "; "), Failed: gateway.Failures(err)}
	switch {
	case errors.Is(err, gateway.ErrLastManager):
		p.Reason = "last_manager"
	case errors.Is(err, gateway.ErrUnknownOutcome):
		p.Reason = "unknown_outcome"
	}
	return status, p
}

// fail answers with an error. If the body has begun it breaks the connection
// instead, so that what was sent cannot pass for the whole.
func fail(c *gin.Context, err error) {
	status, p := problemOf(err)
	traceOf(c).Failure = p.Kind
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
