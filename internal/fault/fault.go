// Package fault defines the kinds of error that DecStore reports. A kind says
// what the caller should do, and it survives the chaincode, the node protocol,
// the REST API and the exit code.
package fault

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
)

// Kind classifies an error. It is an error itself, so errors.Is(err, kind) works.
type Kind string

// The kinds of error.
const (
	// Invalid means that the request is wrong and repeating it will not help.
	Invalid Kind = "invalid"
	// NotFound means that the thing named does not exist.
	NotFound Kind = "not_found"
	// Denied means that the caller lacks the right or a valid identity.
	Denied Kind = "denied"
	// Conflict means that the present state rules the request out, as when a name is taken.
	Conflict Kind = "conflict"
	// Precondition means that a condition set by the caller does not hold.
	Precondition Kind = "precondition"
	// Stale means that the request was built on old facts: read them again and retry.
	Stale Kind = "stale"
	// Unavailable means that the request may succeed later.
	Unavailable Kind = "unavailable"
	// Full means that there is no room.
	Full Kind = "full"
	// Damaged means that stored data is missing or fails its check.
	Damaged Kind = "damaged"
	// Internal is the kind of every other error.
	Internal Kind = "internal"
)

var statuses = map[Kind]int{
	Invalid:      http.StatusBadRequest,
	NotFound:     http.StatusNotFound,
	Denied:       http.StatusForbidden,
	Conflict:     http.StatusConflict,
	Precondition: http.StatusPreconditionFailed,
	Stale:        http.StatusServiceUnavailable,
	Unavailable:  http.StatusServiceUnavailable,
	Full:         http.StatusInsufficientStorage,
	Damaged:      http.StatusBadGateway,
	Internal:     http.StatusInternalServerError,
}

func (k Kind) Error() string { return string(k) }

// HTTPStatus returns the status code that reports this kind.
func (k Kind) HTTPStatus() int { return statuses[k] }

type kindError struct {
	kind Kind
	err  error
}

func (e *kindError) Error() string { return e.err.Error() }
func (e *kindError) Unwrap() error { return e.err }

func (e *kindError) Is(target error) bool { return target == error(e.kind) }

// New formats an error of the given kind, as fmt.Errorf does.
func New(kind Kind, format string, args ...any) error {
	return &kindError{kind, fmt.Errorf(format, args...)}
}

// KindOf returns the outermost kind in err's chain, Internal if it has none,
// and "" for nil.
func KindOf(err error) Kind {
	if err == nil {
		return ""
	}
	if e, ok := errors.AsType[*kindError](err); ok {
		return e.kind
	}
	return Internal
}

// Is reports whether KindOf(err) is one of the kinds.
func Is(err error, kinds ...Kind) bool {
	got := KindOf(err)
	for _, kind := range kinds {
		if got == kind {
			return true
		}
	}
	return false
}

const marker = "[decstore:"

// Encode renders err as valid UTF-8 text from which Decode recovers it.
func Encode(err error) string {
	return marker + string(KindOf(err)) + "] " + strings.ToValidUTF8(err.Error(), "\uFFFD")
}

// Decode finds an error written by Encode in text, whatever a transport put in
// front of it. It returns nil if there is none.
func Decode(text string) error {
	_, rest, _ := strings.Cut(text, marker)
	kind, message, ok := strings.Cut(rest, "] ")
	if _, known := statuses[Kind(kind)]; !ok || !known {
		return nil
	}
	return &kindError{Kind(kind), errors.New(message)}
}
