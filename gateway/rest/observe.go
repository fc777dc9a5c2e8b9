package rest

import (
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/decstore/decstore/internal/fault"
)

// trace is what handlers add to a request's log line.
type trace struct {
	token    Token
	kind     fault.Kind
	received int64
}

type traceKey struct{}

func traceOf(c *gin.Context) *trace { return c.MustGet(traceKey{}).(*trace) }

// observe logs and counts requests. URLs and error messages hold file names, so it
// gives only the route's pattern and the error's kind.
func observe(log *slog.Logger, registry prometheus.Registerer) gin.HandlerFunc {
	with := promauto.With(registry)
	requests := with.NewCounterVec(prometheus.CounterOpts{Name: "decstore_gateway_requests_total", Help: "Requests answered."}, []string{"route", "status"})
	seconds := with.NewHistogramVec(prometheus.HistogramOpts{
		Name: "decstore_gateway_request_seconds", Help: "How long requests took.", Buckets: prometheus.ExponentialBuckets(0.002, 4, 10),
	}, []string{"route"})
	received := with.NewCounter(prometheus.CounterOpts{Name: "decstore_gateway_received_bytes_total", Help: "Bytes of uploads."})
	sent := with.NewCounter(prometheus.CounterOpts{Name: "decstore_gateway_sent_bytes_total", Help: "Bytes of answers' bodies."})
	return func(c *gin.Context) {
		t, start, route := &trace{}, time.Now(), "other"
		if c.FullPath() != "" {
			route = c.Request.Method + " " + c.FullPath()
		}
		c.Set(traceKey{}, t)
		defer func() {
			status, size, took := c.Writer.Status(), max(0, c.Writer.Size()), time.Since(start).Seconds()
			requests.WithLabelValues(route, strconv.Itoa(status)).Inc()
			seconds.WithLabelValues(route).Observe(took)
			received.Add(float64(t.received))
			sent.Add(float64(size))
			level := slog.LevelInfo
			if t.kind.HTTPStatus() >= http.StatusInternalServerError {
				level = slog.LevelWarn
			}
			log.Log(c.Request.Context(), level, "request", "route", route, "status", status, "error", string(t.kind), "member", t.token.Member,
				"token_id", t.token.ID, "remote", c.Request.RemoteAddr, "received", t.received, "sent", size, "seconds", took)
		}()
		c.Next()
	}
}
