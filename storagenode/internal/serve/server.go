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
	"sync/atomic"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/storagenode/internal/access"
	"github.com/decstore/decstore/storagenode/internal/allowance"
	"github.com/decstore/decstore/storagenode/internal/loop"
	"github.com/decstore/decstore/storagenode/internal/shelf"
)

const (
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
	// Pulse is for the node that asks, if one does.
	Pulse(caller string) nodeapi.Pulse
	// Status leaves out the disks.
	Status() nodeapi.Status
	// Lost reports whether the ledger counts the node as lost.
	Lost() bool
}

// Volume is the data folder. See volume.Watcher.
type Volume interface {
	Check() error
}

// Room is the node's free space. See room.Room.
type Room interface {
	Write(ctx context.Context, size int64, write func() error) error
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
	// Halted is health.Board's.
	Halted func() error
	Volume Volume
	Room   Room
	// OnNode is told of each request from another node.
	OnNode func(ctx context.Context, id string)
	// OnSelf is told of each probe in this node's own name.
	OnSelf func(instance record.ID, host string)
	// OnAnswer is told how each request ended.
	OnAnswer func(route string, err error, took time.Duration)
	Log      *slog.Logger

	// Received and Sent count the bytes of shards.
	Received, Sent atomic.Int64

	limits *limits
}

// request is one call to the server.
type request struct {
	*gin.Context
	ctx  context.Context
	conn *nodeapi.Conn
	body io.Reader
	from access.Caller
	// party is set once the caller has been admitted.
	party allowance.Party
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
		nodeapi.RoutePing:      {g.AsProber, s.ping},
		nodeapi.RouteStatus:    {s.admitForStatus, withJSON(s.status)},
		nodeapi.RouteCheck:     {g.AsAnyone, withJSON(s.check)},
	}
}

type connKey struct{}

// Serve answers on a plain listener until ctx ends.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	s.limits = newLimits()
	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	for path, r := range s.routes() {
		router.POST(path, func(c *gin.Context) { s.answer(c, path, r) })
	}
	web := &http.Server{
		Handler: router, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 16 << 10,
		ErrorLog:    slog.NewLogLogger(s.Log.Handler(), slog.LevelWarn),
		ConnState:   s.limits.connState,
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
	r := request{
		Context: c, ctx: ctx, conn: conn,
		body: &progressing{body: c.Request.Body, conn: conn, end: deadline, left: c.Request.ContentLength},
		from: access.Caller{Name: c.GetHeader(nodeapi.CallerHeader), Cert: conn.Peer()},
	}
	err := s.run(r, path, route)
	s.OnAnswer(path, err, time.Since(start))
	if err == nil {
		return
	}
	if fault.Is(err, fault.Internal, fault.Damaged) {
		loop.Warn(ctx, s.Log, "a request failed", err, "route", path)
	}
	if path == nodeapi.RouteStore && !fault.Is(err, fault.Denied) {
		// A writer that is cut off while sending would not see the refusal.
		_, _ = io.CopyN(io.Discard, r.body, nodeapi.MaxStoreBytes)
	}
	r.refuse(err)
}

// run reads nothing of a request before its caller is known and has the allowance for it.
func (s *Server) run(r request, path string, route route) error {
	if err := s.admit(r, route); err != nil {
		r.hangUp()
		return err
	}
	if err := s.Vouch(r.from); err != nil {
		return err
	}
	if id, isNode := r.from.Node(); isNode {
		s.OnNode(r.ctx, id)
	}
	r.party = s.Guard.Party(r.from)
	if !s.limits.mayStayOpen(r.conn, r.party.Group) {
		r.hangUp()
	}
	if path == nodeapi.RoutePing { // it holds nothing, and a busy node must not look silent
		return route.handle(r)
	}
	cost := int64(requestBytes)
	if path != nodeapi.RouteStore {
		cost += jsonFactor * min(max(0, r.Request.ContentLength), nodeapi.MaxJSON)
	}
	release, err := s.limits.requests.Take(r.ctx, r.party, cost)
	if err != nil {
		r.hangUp()
		return err
	}
	defer release()
	return route.handle(r)
}

// admit keeps those who only claim a name from using up the node's questions to the ledger.
func (s *Server) admit(r request, route route) error {
	if r.from.Cert == nil {
		return fault.New(fault.Denied, "the caller has shown no certificate")
	}
	if !s.Guard.Knows(r.from) {
		stranger := allowance.Party{Group: r.host(), Caller: string(r.from.Cert.RawSubjectPublicKeyInfo)}
		release, err := s.limits.lookups.Take(r.ctx, stranger, 1)
		if err != nil {
			return err
		}
		defer release()
	}
	return route.admit(r.ctx, r.from)
}

func (r request) host() string {
	host, _, _ := net.SplitHostPort(r.Request.RemoteAddr)
	return host
}

// hangUp closes the connection after the answer.
func (r request) hangUp() { r.Header("Connection", "close") }

// reserve takes the caller's allowance for so many bytes of shards or trees.
func (s *Server) reserve(r request, size int) (release func(), err error) {
	return s.limits.data.Take(r.ctx, r.party, int64(size))
}

// decode reads a request of the given length, and checks its bounds.
func decode[T nodeapi.Request](body io.Reader, length, limit int64) (in T, err error) {
	if length < 0 || length > limit {
		return in, fault.New(fault.Invalid, "the request must state its length, of at most %d bytes", limit)
	}
	data := make([]byte, length)
	_, err = io.ReadFull(body, data)
	if err == nil {
		err = json.Unmarshal(data, &in)
	}
	if err != nil {
		return in, fault.New(fault.Invalid, "the request is not the expected JSON: %.200s", err.Error())
	}
	return in, in.Check()
}

func withJSON[T nodeapi.Request](handler func(request, T) error) func(request) error {
	return func(r request) error {
		in, err := decode[T](r.body, r.Request.ContentLength, nodeapi.MaxJSON)
		if err != nil {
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
