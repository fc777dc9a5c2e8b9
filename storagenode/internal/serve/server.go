// Package serve is a node's HTTP side: the routes of package nodeapi.
package serve

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gin-gonic/gin"
	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/access"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

const (
	maxJSON = 1 << 20
	// transferTimeout bounds the reading of a request and the writing of shards.
	transferTimeout = time.Minute
	binaryType      = "application/octet-stream"
)

// Ledger answers from any peer.
type Ledger interface {
	QueryAny(ctx context.Context, fn string, args ...[]byte) ([]byte, error)
}

// Catalog reads cluster records onto the shelf. See follow.Catalog.
type Catalog interface {
	Read(ctx context.Context, q record.ClustersQuery) (record.Rows[record.ClusterRow], error)
}

// Checker compares every disk with the ledger. See keep.Keeper.
type Checker interface {
	CheckAll(ctx context.Context, how nodeapi.Checking) ([]nodeapi.Finding, error)
}

// Account is the node's word on itself.
type Account interface {
	Pulse() nodeapi.Pulse
	// Status leaves out the disks.
	Status() nodeapi.Status
	// Lost reports whether the ledger counts the node as lost.
	Lost() bool
}

// Server answers requests.
type Server struct {
	Identity *pki.Identity
	Shelf    *shelf.Shelf
	Guard    *access.Guard
	Ledger   Ledger
	Catalog  Catalog
	Checker  Checker
	Account  Account
	// Vouch checks the certificate of a caller that Guard has admitted.
	Vouch func(access.Caller) error
	// OnNode is told of each request from another node.
	OnNode func(id string)
	// OnAnswer is told how each request ended.
	OnAnswer func(route string, err error, took time.Duration)
	Log      *slog.Logger

	// Received and Sent count the bytes of shards.
	Received, Sent atomic.Int64

	receiveMemory, sendMemory *semaphore.Weighted
	checking                  sync.Mutex
}

// request is one call to the server.
type request struct {
	*gin.Context
	ctx  context.Context
	from access.Caller
}

// route says who may call, and what answers.
type route struct {
	admit  func(context.Context, access.Caller) error
	handle func(request) error
}

func (s *Server) routes() map[string]route {
	g := s.Guard
	return map[string]route{
		nodeapi.RouteStore:     {g.AsWriter, s.store},
		nodeapi.RouteRead:      {g.AsReader, withJSON(s.read)},
		nodeapi.RouteReadShort: {g.AsReader, withJSON(s.readShort)},
		nodeapi.RouteCopy:      {g.AsNode, withJSON(s.copy)},
		nodeapi.RouteChallenge: {g.AsAuditor, withJSON(s.challenge)},
		nodeapi.RouteSuspect:   {g.AsAnyone, withJSON(s.suspect)},
		nodeapi.RoutePrune:     {g.AsAnyone, withJSON(s.prune)},
		nodeapi.RouteSync:      {g.AsAnyone, withJSON(s.sync)},
		nodeapi.RoutePing:      {g.AsAnyone, withJSON(s.ping)},
		nodeapi.RouteStatus:    {g.AsAnyone, withJSON(s.status)},
		nodeapi.RouteCheck:     {g.AsAnyone, withJSON(s.check)},
	}
}

type connKey struct{}

// Serve answers on a plain listener until ctx ends.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	s.receiveMemory = semaphore.NewWeighted(nodeapi.MaxStoreBytes)
	s.sendMemory = semaphore.NewWeighted(sendBudget)
	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	for path, r := range s.routes() {
		router.POST(path, func(c *gin.Context) { s.answer(c, path, r) })
	}
	web := &http.Server{
		Handler: router, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 16 << 10,
		ErrorLog:    slog.NewLogLogger(s.Log.Handler(), slog.LevelWarn),
		ConnContext: func(ctx context.Context, c net.Conn) context.Context { return context.WithValue(ctx, connKey{}, c) },
	}
	context.AfterFunc(ctx, func() { _ = web.Close() })
	if err := web.Serve(nodeapi.Secure(listener, s.Identity)); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (s *Server) answer(c *gin.Context, path string, route route) {
	start := time.Now()
	ctx := c.Request.Context()
	conn, _ := ctx.Value(connKey{}).(*nodeapi.Conn)
	deadline := start.Add(transferTimeout)
	if path == nodeapi.RouteCheck {
		deadline = time.Time{}
	}
	_ = conn.SetDeadline(deadline)
	r := request{Context: c, ctx: ctx, from: access.Caller{Name: c.GetHeader(nodeapi.CallerHeader), Cert: conn.Peer()}}
	err := s.run(r, route)
	s.OnAnswer(path, err, time.Since(start))
	if err == nil {
		return
	}
	if fault.Is(err, fault.Internal, fault.Damaged) {
		loop.Warn(ctx, s.Log, "a request failed", err, "route", path)
	}
	if path == nodeapi.RouteStore && !fault.Is(err, fault.Denied) {
		// A writer that is cut off while sending would not see the refusal.
		_, _ = io.CopyN(io.Discard, r.Request.Body, nodeapi.MaxStoreBytes)
	}
	r.refuse(err)
}

func (s *Server) run(r request, route route) error {
	if err := route.admit(r.ctx, r.from); err != nil {
		return err
	}
	if err := s.Vouch(r.from); err != nil {
		return err
	}
	if id, isNode := r.from.Node(); isNode {
		s.OnNode(id)
	}
	return route.handle(r)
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

func (r request) send(data []byte) error {
	r.Data(http.StatusOK, binaryType, data)
	return nil
}

func (r request) sendJSON(answer any) error {
	r.JSON(http.StatusOK, answer)
	return nil
}

// refuse sends an error, unless the answer has begun. That one then ends short of its length.
func (r request) refuse(err error) {
	if r.Writer.Written() {
		return
	}
	r.Writer.Header().Del("Content-Length")
	r.Data(fault.KindOf(err).HTTPStatus(), "text/plain; charset=utf-8", []byte(fault.Encode(err)))
}
