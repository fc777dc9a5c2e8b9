package storagenode

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"
	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
)

const (
	maxJSON = 1 << 20
	// transferTimeout bounds the reading of a request and the writing of shards.
	transferTimeout = time.Minute
)

type connKey struct{}

// server is the node's HTTP side.
type server struct {
	*node
	// memory bounds the bytes of shards that are being received.
	memory *semaphore.Weighted
}

// request is one call to it.
type request struct {
	*gin.Context
	ctx  context.Context
	from caller
}

func (n *node) serve(listener net.Listener) error {
	gin.SetMode(gin.ReleaseMode)
	s, router := &server{n, semaphore.NewWeighted(nodeapi.MaxStoreBytes)}, gin.New()
	for route, handler := range map[string]func(request) error{
		nodeapi.RouteStore:     s.store,
		nodeapi.RouteRead:      withJSON(s.read),
		nodeapi.RouteReadShort: withJSON(s.readShort),
		nodeapi.RouteCopy:      withJSON(s.copy),
		nodeapi.RouteChallenge: withJSON(s.challenge),
		nodeapi.RouteSuspect:   withJSON(s.suspect),
		nodeapi.RoutePrune:     withJSON(s.prune),
		nodeapi.RouteSync:      withJSON(s.sync),
		nodeapi.RoutePing:      forAnyone(s, func(request, any) (any, error) { return n.pulse(), nil }),
		nodeapi.RouteStatus:    forAnyone(s, func(request, any) (any, error) { return n.status(), nil }),
		nodeapi.RouteCheck:     forAnyone(s, func(r request, how nodeapi.Checking) (any, error) { return n.checkAll(r.ctx, how) }),
	} {
		router.POST(route, s.handle(route, handler))
	}
	web := &http.Server{
		Handler: router, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 16 << 10,
		ErrorLog:    slog.NewLogLogger(n.log.Handler(), slog.LevelWarn),
		ConnContext: func(ctx context.Context, c net.Conn) context.Context { return context.WithValue(ctx, connKey{}, c) },
	}
	context.AfterFunc(n.ctx, func() { _ = web.Close() })
	if err := web.Serve(nodeapi.Secure(listener, n.identity)); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (s *server) handle(route string, handler func(request) error) gin.HandlerFunc {
	return func(c *gin.Context) {
		ctx, start := c.Request.Context(), time.Now()
		conn, _ := ctx.Value(connKey{}).(*nodeapi.Conn)
		deadline := start.Add(transferTimeout)
		if route == nodeapi.RouteCheck {
			deadline = time.Time{}
		}
		_ = conn.SetDeadline(deadline)
		err := handler(request{c, ctx, caller{c.GetHeader(nodeapi.CallerHeader), conn.Peer()}})
		s.metrics.observe(route, err, time.Since(start))
		if err == nil {
			return
		}
		if fault.Is(err, fault.Internal, fault.Damaged) && ctx.Err() == nil {
			s.warn("a request failed", err, "route", route)
		}
		if !c.Writer.Written() { // otherwise the answer ends short of its length
			c.Writer.Header().Del("Content-Length")
			c.Data(fault.KindOf(err).HTTPStatus(), "text/plain; charset=utf-8", []byte(fault.Encode(err)))
		}
	}
}

func decode(r io.Reader, length int64, into any) error {
	if length < 0 || length > maxJSON {
		return fault.New(fault.Invalid, "the request must state its length, of at most %d bytes", maxJSON)
	}
	data := make([]byte, length)
	_, err := io.ReadFull(r, data)
	if err == nil {
		err = json.Unmarshal(data, into)
	}
	if err != nil {
		return fault.New(fault.Invalid, "the request is not the expected JSON: %w", err)
	}
	return nil
}

func withJSON[T any](handler func(request, T) error) func(request) error {
	return func(r request) error {
		var in T
		if err := decode(r.Request.Body, r.Request.ContentLength, &in); err != nil {
			return err
		}
		return handler(r, in)
	}
}

// forAnyone serves every member and node with a JSON answer.
func forAnyone[T any](s *server, answer func(request, T) (any, error)) func(request) error {
	return withJSON(func(r request, in T) error {
		if err := s.access.asAnyone(r.ctx, r.from); err != nil {
			return err
		}
		out, err := answer(r, in)
		if err == nil {
			r.JSON(http.StatusOK, out)
		}
		return err
	})
}

func (r request) send(data []byte) error {
	r.Data(http.StatusOK, binaryType, data)
	return nil
}

const binaryType = "application/octet-stream"
