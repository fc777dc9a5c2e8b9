package front

import (
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/decstore/decstore/internal/fault"
)

type metrics struct {
	requests *prometheus.CounterVec
	seconds  *prometheus.HistogramVec
	received prometheus.Counter
	sent     prometheus.Counter
}

func newMetrics(registry prometheus.Registerer) metrics {
	with := promauto.With(registry)
	return metrics{
		requests: with.NewCounterVec(prometheus.CounterOpts{
			Name: "decstore_gateway_requests_total", Help: "Requests answered.",
		}, []string{"route", "status"}),
		seconds: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "decstore_gateway_request_seconds", Help: "How long requests took.", Buckets: prometheus.ExponentialBuckets(0.002, 4, 10),
		}, []string{"route"}),
		received: with.NewCounter(prometheus.CounterOpts{Name: "decstore_gateway_received_bytes_total", Help: "Bytes of uploads."}),
		sent:     with.NewCounter(prometheus.CounterOpts{Name: "decstore_gateway_sent_bytes_total", Help: "Bytes of answers' bodies."}),
	}
}

// Trace is one request's line in the log and its part in the metrics. URLs and error
// messages hold file names, so it keeps only a route's pattern and an error's kind.
type Trace struct {
	// Failure is set by the front when it answers with an error.
	Failure fault.Kind

	gate         *Gate
	request      *http.Request
	route        string
	started      time.Time
	member       string
	credentialID string
	received     int64
}

// Trace starts the trace of a request. The route is a metric's label, so it must come
// from a fixed set and not from the caller.
func (g *Gate) Trace(r *http.Request, route string) *Trace {
	return &Trace{gate: g, request: r, route: route, started: time.Now()}
}

// End logs and counts the request, given its status and the bytes of its answer's body.
func (t *Trace) End(status int, sent int64) {
	seconds := time.Since(t.started).Seconds()
	m := t.gate.metrics
	m.requests.WithLabelValues(t.route, strconv.Itoa(status)).Inc()
	m.seconds.WithLabelValues(t.route).Observe(seconds)
	m.received.Add(float64(t.received))
	m.sent.Add(float64(sent))

	level := slog.LevelInfo
	if t.Failure.HTTPStatus() >= http.StatusInternalServerError {
		level = slog.LevelWarn
	}
	t.gate.log.Log(t.request.Context(), level, "request",
		"route", t.route, "status", status, "error", string(t.Failure),
		"member", t.member, "token_id", t.credentialID, "remote", t.request.RemoteAddr,
		"received", t.received, "sent", sent, "seconds", seconds)
}
