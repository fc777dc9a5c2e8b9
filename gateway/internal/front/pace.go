package front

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

// pace tracks how far a caller is behind the minimum rate. Time spent in a read or a
// write adds to that, and the bytes moved take from it. The gateway's own waits, for
// memory or for nodes, do not count against the caller.
type pace struct {
	limits Limits
	behind time.Duration
}

// move runs one read or write under a deadline.
func (p *pace) move(setDeadline func(time.Time) error, op func([]byte) (int, error), b []byte) (int, error) {
	start := time.Now()
	_ = setDeadline(start.Add(p.limits.IdleTimeout - p.behind)) // it fails only on a closed connection, as op then does
	n, err := op(b)
	earned := time.Duration(n) * time.Second / time.Duration(p.limits.MinRate)
	p.behind = max(0, p.behind+time.Since(start)-earned)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = Refuse(http.StatusRequestTimeout, fault.Invalid, "the transfer fell %s behind the minimum of %s a second",
			p.limits.IdleTimeout, units.FormatSize(p.limits.MinRate))
	}
	return n, err
}

type pacedBody struct {
	io.ReadCloser
	pace    pace
	control *http.ResponseController
	err     error
}

func (b *pacedBody) Read(p []byte) (int, error) {
	// After the body's end net/http keeps reading, to notice a hang-up. A new deadline
	// would end that read and cancel the request, so none is set.
	if b.err != nil {
		return 0, b.err
	}
	n, err := b.pace.move(b.control.SetReadDeadline, b.ReadCloser.Read, p)
	brokeOff := err != nil && !errors.Is(err, io.EOF) && !fault.Is(err, fault.Invalid)
	if brokeOff {
		err = fault.New(fault.Invalid, "the request's body broke off: %w", err)
	}
	b.err = err
	return n, err
}

type pacedWriter struct {
	http.ResponseWriter
	pace    pace
	control *http.ResponseController
}

func (w *pacedWriter) Write(p []byte) (int, error) {
	total := 0
	for total < len(p) {
		chunk := p[total:min(len(p), total+writeChunk)]
		n, err := w.pace.move(w.control.SetWriteDeadline, w.ResponseWriter.Write, chunk)
		total += n
		if err != nil {
			return total, err
		}
	}
	return total, nil
}

// Flush sends what is buffered, under the same limit as a write.
func (w *pacedWriter) Flush() {
	flush := func([]byte) (int, error) { return 0, w.control.Flush() }
	_, _ = w.pace.move(w.control.SetWriteDeadline, flush, nil) // the next write reports a failure
}

// paced cuts off a caller that sends or receives too slowly.
func paced(limits Limits, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		control := http.NewResponseController(w)
		if r.ContentLength != 0 {
			// net/http drains a body that the handler does not read. This deadline bounds that.
			_ = control.SetReadDeadline(time.Now().Add(limits.IdleTimeout))
			r = r.WithContext(r.Context()) // a copy, since net/http inspects the original's body
			r.Body = &pacedBody{ReadCloser: r.Body, pace: pace{limits: limits}, control: control}
		}
		next.ServeHTTP(&pacedWriter{ResponseWriter: w, pace: pace{limits: limits}, control: control}, r)
		// The last flush follows the draining, so it is allowed the time for both.
		_ = control.SetWriteDeadline(time.Now().Add(2 * limits.IdleTimeout))
	})
}
