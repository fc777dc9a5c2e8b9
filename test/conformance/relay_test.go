package conformance

import (
	"context"
	"crypto/tls"
	"net"
	"path"
	"sync"
	"testing"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
)

var errDropped = status.Error(codes.Unavailable, "the relay dropped it")

// relay poses as a peer on loopback. It forwards to org1's peer, and misbehaves
// as its hooks say.
type relay struct {
	gateway.UnimplementedGatewayServer
	// call handles the nth call of a method, counting from 1.
	call func(ctx context.Context, method string, n int, request any, forward func() (any, error)) (any, error)
	// events serves one stream, which breaks when it returns. next gives nil at the end.
	events func(next func() *gateway.ChaincodeEventsResponse, send func(*gateway.ChaincodeEventsResponse))

	peer   gateway.GatewayClient
	server *grpc.Server
	mu     sync.Mutex
	calls  map[string]int
}

func (r *relay) start(t *testing.T) ledger.Peer {
	id, err := cas[0].Issue("relay", pki.Peer, time.Now().Add(time.Hour))
	must(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	r.peer, r.calls = gateway.NewGatewayClient(connection(t)), map[string]int{}
	r.server = grpc.NewServer(grpc.Creds(credentials.NewTLS(&tls.Config{Certificates: []tls.Certificate{id.TLS()}})), grpc.UnaryInterceptor(r.intercept))
	gateway.RegisterGatewayServer(r.server, r)
	go func() { _ = r.server.Serve(listener) }() // a failure shows as a peer that is down
	t.Cleanup(r.server.Stop)
	return ledger.Peer{Org: "org1", Address: listener.Addr().String(), TLSRoot: string(cas[0].CertPEM())}
}

// deadPeer returns a peer of org1 that refuses connections.
func deadPeer(t *testing.T) ledger.Peer {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, listener.Close())
	return ledger.Peer{Org: "org1", Address: listener.Addr().String(), TLSRoot: string(cas[0].CertPEM())}
}

func (r *relay) count(method string) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.calls[method]
}

func (r *relay) intercept(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	method := path.Base(info.FullMethod)
	r.mu.Lock()
	r.calls[method]++
	n := r.calls[method]
	r.mu.Unlock()
	if r.call == nil {
		return handler(ctx, request)
	}
	return r.call(ctx, method, n, request, func() (any, error) { return handler(ctx, request) })
}

func (r *relay) Evaluate(ctx context.Context, in *gateway.EvaluateRequest) (*gateway.EvaluateResponse, error) {
	return r.peer.Evaluate(ctx, in)
}

func (r *relay) Endorse(ctx context.Context, in *gateway.EndorseRequest) (*gateway.EndorseResponse, error) {
	return r.peer.Endorse(ctx, in)
}

func (r *relay) Submit(ctx context.Context, in *gateway.SubmitRequest) (*gateway.SubmitResponse, error) {
	return r.peer.Submit(ctx, in)
}

func (r *relay) CommitStatus(ctx context.Context, in *gateway.SignedCommitStatusRequest) (*gateway.CommitStatusResponse, error) {
	return r.peer.CommitStatus(ctx, in)
}

func (r *relay) ChaincodeEvents(in *gateway.SignedChaincodeEventsRequest, out gateway.Gateway_ChaincodeEventsServer) error {
	stream, err := r.peer.ChaincodeEvents(out.Context(), in)
	if err != nil {
		return err
	}
	next := func() *gateway.ChaincodeEventsResponse {
		response, _ := stream.Recv() // nil on any error
		return response
	}
	r.events(next, func(response *gateway.ChaincodeEventsResponse) { _ = out.Send(response) })
	return errDropped
}
