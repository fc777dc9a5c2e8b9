package rest

import (
	"errors"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/units"
)

// writeChunk is the most that one deadline covers.
const writeChunk = 64 << 10

// pace is how much longer a caller may keep the gateway waiting. Time spent in a
// read or write uses it up, and bytes earn it back at the minimum rate. The
// gateway's own waits, for memory or for nodes, cost the caller nothing.
type pace struct {
	Limits
	owed time.Duration
}

// move runs one read or write under a deadline.
func (p *pace) move(setDeadline func(time.Time) error, op func([]byte) (int, error), b []byte) (int, error) {
	start := time.Now()
	_ = setDeadline(start.Add(p.IdleTimeout - p.owed)) // it fails only on a closed connection, as op then does
	n, err := op(b)
	p.owed = max(0, p.owed+time.Since(start)-time.Duration(n)*time.Second/time.Duration(p.MinRate))
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = refuse(http.StatusRequestTimeout, fault.Invalid, "the transfer fell %s behind the minimum of %s a second",
			p.IdleTimeout, units.FormatSize(p.MinRate))
	}
	return n, err
}

type pacedBody struct {
	io.ReadCloser
	pace
	control *http.ResponseController
	err     error
}

func (b *pacedBody) Read(p []byte) (n int, err error) {
	// After the end net/http reads on to notice a hang-up, and a deadline would pass for one.
	if b.err != nil {
		return 0, b.err
	}
	n, b.err = b.move(b.control.SetReadDeadline, b.ReadCloser.Read, p)
	if b.err != nil && !errors.Is(b.err, io.EOF) && !fault.Is(b.err, fault.Invalid) {
		b.err = fault.New(fault.Invalid, "the request's body broke off: %w", b.err)
	}
	return n, b.err
}

type pacedWriter struct {
	http.ResponseWriter
	pace
	control *http.ResponseController
}

func (w *pacedWriter) Write(p []byte) (total int, err error) {
	for n := 0; total < len(p) && err == nil; total += n {
		n, err = w.move(w.control.SetWriteDeadline, w.ResponseWriter.Write, p[total:min(len(p), total+writeChunk)])
	}
	return total, err
}

// paced cuts off a caller that sends or receives too slowly.
func paced(limits Limits, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		control := http.NewResponseController(w)
		if r.ContentLength != 0 {
			// This one bounds net/http's draining of a body that nothing reads.
			_ = control.SetReadDeadline(time.Now().Add(limits.IdleTimeout))
			r = r.WithContext(r.Context()) // a copy, since net/http inspects the original's body
			r.Body = &pacedBody{ReadCloser: r.Body, pace: pace{Limits: limits}, control: control}
		}
		next.ServeHTTP(&pacedWriter{w, pace{Limits: limits}, control}, r)
		// That draining comes before the last flush.
		_ = control.SetWriteDeadline(time.Now().Add(2 * limits.IdleTimeout))
	})
}
