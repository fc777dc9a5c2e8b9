package rest

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/internal/fault"
)

const (
	maxJSONBody = 64 << 10
	maxListing  = 1000
)

// request is a call by a member in good standing.
type request struct {
	*gin.Context
	ctx        context.Context
	caller     *front.Caller
	client     *gateway.Client // the caller's
	credential front.Credential
}

// path returns the path that follows the route, as /SPACE/FILE.
func (r request) path() string { return r.Param("path") }

// reply answers with JSON, unless there is an error.
func (r request) reply(body any, err error) error {
	if err == nil {
		r.JSON(r.Writer.Status(), body)
	}
	return err
}

// done answers with no body, unless there is an error.
func (r request) done(err error) error {
	if err == nil {
		r.Status(http.StatusNoContent)
	}
	return err
}

// list keeps an empty list from becoming null.
func list[T any](items []T) []T { return append([]T{}, items...) }

// decode reads a body of one JSON object with no unknown field.
func (r request) decode(into any) error {
	body, err := io.ReadAll(io.LimitReader(r.Request.Body, maxJSONBody+1))
	switch {
	case err != nil:
		return err
	case len(body) > maxJSONBody:
		return front.Refuse(http.StatusRequestEntityTooLarge, fault.Invalid, "the body is over the limit of %d KiB", maxJSONBody>>10)
	}
	return decodeObject("the body", body, into)
}

func decodeObject(what string, text []byte, into any) error {
	if !utf8.Valid(text) { // encoding/json would quietly change the name
		return fault.New(fault.Invalid, "%s is not UTF-8", what)
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return fault.New(fault.Invalid, "%s is not the JSON object that this route takes: %.200s", what, err.Error())
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return fault.New(fault.Invalid, "%s goes on after its JSON object", what)
	}
	return nil
}

// query reads parameters, and keeps the first thing wrong with them in err.
type query struct {
	url.Values
	err error
}

func (r request) query() *query {
	values, err := url.ParseQuery(r.Request.URL.RawQuery)
	if err != nil {
		err = fault.New(fault.Invalid, "the query cannot be read: %w", err)
	}
	return &query{values, err}
}

func (q *query) refuse(name, want string) {
	if q.err == nil {
		q.err = fault.New(fault.Invalid, "%s must be %s, not %.40q", name, want, q.Get(name))
	}
}

// flag is true for a parameter given bare, as in ?recursive.
func (q *query) flag(name string) bool {
	if q.Get(name) == "" {
		return q.Has(name)
	}
	value, err := strconv.ParseBool(q.Get(name))
	if err != nil {
		q.refuse(name, "true or false")
	}
	return value
}

// number is 0 for a parameter that is absent.
func (q *query) number(name string, most int) int {
	value, err := strconv.Atoi(q.Get(name))
	if q.Has(name) && (err != nil || value < 1 || value > most) {
		q.refuse(name, "a number from 1 to "+strconv.Itoa(most))
	}
	return value
}

// either reports whether a parameter is other, rather than usual or absent.
func (q *query) either(name, usual, other string) bool {
	value := q.Get(name)
	if value != "" && value != usual && value != other {
		q.refuse(name, usual+" or "+other)
	}
	return value == other
}

func (q *query) time(name string) time.Time {
	value, err := time.Parse(time.RFC3339, q.Get(name))
	if q.Get(name) != "" && err != nil {
		q.refuse(name, "a time like 2026-01-31T09:00:00Z")
	}
	return value
}
