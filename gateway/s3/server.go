// Package s3 serves the S3 API, as the member whose access key signs each request. A bucket
// is a space, and a key is a path in it.
//
// Package rest runs it beside the REST API. Programs need this package only for Keys.
package s3

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/decstore/decstore/gateway/internal/engines"
	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/internal/sorted"
	"github.com/decstore/decstore/gateway/s3/internal/signature"
)

// region is the one that buckets report. A signature may name any.
const region = "us-east-1"

type server struct {
	gate *front.Gate
	keys Keys
	// domain, unless it is empty, makes BUCKET.domain the host of a bucket.
	domain string
	log    *slog.Logger
	lister *sorted.Lister
	room   *semaphore.Weighted
}

// Serve is for package rest. It answers requests and applies lifecycle rules until ctx ends.
func Serve(ctx context.Context, gate *front.Gate, listener net.Listener, keys Keys, domain string, log *slog.Logger) error {
	s := &server{gate: gate, keys: keys, domain: strings.ToLower(domain), log: log, lister: sorted.New(), room: semaphore.NewWeighted(roomForLists)}
	go s.expireRegularly(ctx)
	return gate.Serve(ctx, listener, s)
}

func (s *server) ServeHTTP(w http.ResponseWriter, httpRequest *http.Request) {
	r, err := s.newRequest(w, httpRequest)
	var op operation
	if err == nil {
		op, err = r.route()
	}
	r.operation = op
	trace := s.gate.Trace(httpRequest, op.route())
	defer func() { trace.End(r.w.status, r.w.sent) }()
	if err := r.serve(trace, err); err != nil {
		r.fail(trace, err)
	}
}

// serve is the only way to an operation. It keeps a refusal of the request's form for a
// caller who is known, so that nobody else learns more than that it needs a key.
func (r *request) serve(trace *front.Trace, refusal error) error {
	if r.http.Method == http.MethodOptions {
		return preflight(r)
	}
	r.allowOrigin()
	if err := r.authenticate(trace); err != nil {
		return err
	}
	defer r.caller.Release()
	if refusal != nil {
		return refusal
	}
	if err := r.operation.checkUnderstood(r); err != nil {
		return err
	}
	if r.operation.level != onService && !r.operation.makesBucket {
		if err := r.loadBucket(); err != nil {
			return err
		}
	}
	r.continueIfEmpty()
	if r.operation.long {
		return r.server.gate.Transfer(r.ctx, func() error { return r.operation.serve(r) })
	}
	return r.operation.serve(r)
}

func (r *request) authenticate(trace *front.Trace) error {
	claim, err := r.claim()
	if err != nil {
		return err
	}
	secret, credential, err := r.server.keys.credential(claim.AccessKey)
	if err != nil {
		return err
	}
	if r.chain, err = claim.Verify(secret); err != nil {
		return err
	}
	if r.caller, err = r.server.gate.Admit(credential, trace); err != nil {
		return err
	}
	r.client = r.caller.Client
	r.engines = r.client.Engines(engines.Key{})
	return nil
}

func (r *request) claim() (signature.Claim, error) {
	if r.operation.form {
		return r.readForm()
	}
	return signature.Read(signature.Request{Request: r.http, Query: r.signedQuery, HostedBucket: r.hostedBucket}, time.Now())
}
