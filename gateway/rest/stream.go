package rest

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

// transfer runs fn in one of the places for long requests, waiting a while for it.
func (s *server) transfer(r request, fn func() error) error {
	waiting, cancel := context.WithTimeout(r.ctx, s.limits.IdleTimeout)
	defer cancel()
	select {
	case s.transfers <- struct{}{}:
		defer func() { <-s.transfers }()
		return fn()
	case <-waiting.Done():
		return fault.New(fault.Unavailable, "the gateway is at its limit of %d transfers; try again", cap(s.transfers))
	}
}

// stream is the body of a long request or answer. It fails once the token is
// revoked or expires. A revoked member is stopped by the ledger and the nodes.
type stream struct {
	request request
	tokens  Tokens
	// begin sets an answer's headers. It waits for the first byte, so that a failure
	// before then can still be told as an error.
	begin   func()
	checked time.Time
	// broken is why reading failed.
	broken error
}

func (s *stream) check() (err error) {
	if time.Since(s.checked) > standingLife {
		s.checked = time.Now()
		_, err = s.tokens.check(s.request.token)
	}
	return err
}

func (s *stream) Read(p []byte) (int, error) {
	n, err := s.request.Request.Body.Read(p)
	traceOf(s.request.Context).received += int64(n)
	if refusal := s.check(); refusal != nil {
		n, err = 0, refusal
	}
	if !errors.Is(err, io.EOF) {
		s.broken = err
	}
	return n, err
}

func (s *stream) Write(p []byte) (int, error) {
	if err := s.check(); err != nil {
		return 0, err
	}
	if !s.request.Writer.Written() {
		s.begin()
	}
	return s.request.Writer.Write(p)
}

// end gives an empty answer its headers, and passes err on.
func (s *stream) end(err error) error {
	if err == nil && !s.request.Writer.Written() {
		s.begin()
	}
	return err
}
