package rest

import (
	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway/internal/front"
)

type traceKey struct{}

func traceOf(c *gin.Context) *front.Trace { return c.MustGet(traceKey{}).(*front.Trace) }

// observe logs and counts a request, also one that is aborted.
func (s *server) observe(c *gin.Context) {
	route := "other"
	if c.FullPath() != "" {
		route = c.Request.Method + " " + c.FullPath()
	}
	trace := s.gate.Trace(c.Request, route)
	c.Set(traceKey{}, trace)
	defer func() { trace.End(c.Writer.Status(), int64(max(0, c.Writer.Size()))) }()
	c.Next()
}
