//go:build linux

package torture

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"os"
	"path"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/test/harness"
)

var errDropped = status.Error(codes.Unavailable, "the relay dropped it")

// meddler handles a call to the ledger in place of forward.
type meddler func(method string, request any, forward func() (any, error)) (any, error)

// relay poses as every peer for the clients of its folder, and lets the nemesis meddle with their calls.
type relay struct {
	dir    string
	fronts []*proxy
	meddle atomic.Pointer[meddler]
	// late counts the transactions that it has accepted and not yet passed on.
	late sync.WaitGroup
}

// reroute returns a folder with the network's members, whose peers are what via makes of the real ones.
func (r *run) reroute(via func(ledger.Peer) ledger.Peer) string {
	dir, conn := r.T.TempDir(), harness.Must(profile.Dir(r.Dir()).Connection())(r.T)
	made := map[string]ledger.Peer{}
	for i, peer := range conn.Peers {
		if _, ok := made[peer.Address]; !ok {
			made[peer.Address] = via(peer)
		}
		conn.Peers[i] = made[peer.Address]
		conn.Peers[i].Org = peer.Org
	}
	harness.Check(r.T, profile.Dir(dir).SetConnection(conn))
	harness.Check(r.T, os.Symlink(filepath.Join(r.Dir(), "members"), filepath.Join(dir, "members")))
	return dir
}

func newRelay(r *run) *relay {
	ca := harness.Must(pki.OpenCA(filepath.Join(r.Dir(), "authorities", "org1"), "org1"))(r.T)
	own := []tls.Certificate{harness.Must(ca.Issue("relay", pki.Peer, time.Now().Add(24*time.Hour)))(r.T).TLS()}
	rl := new(relay)
	rl.dir = r.reroute(func(peer ledger.Peer) ledger.Peer {
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM([]byte(peer.TLSRoot))
		conn := harness.Must(grpc.NewClient("passthrough:///"+peer.Address,
			grpc.WithTransportCredentials(credentials.NewTLS(&tls.Config{RootCAs: roots, ServerName: peer.ServerName, Certificates: own}))))(r.T)
		server := grpc.NewServer(grpc.Creds(credentials.NewTLS(&tls.Config{Certificates: own})), grpc.UnaryInterceptor(rl.intercept))
		gateway.RegisterGatewayServer(server, forwarder{conn: conn})
		listener := harness.Must(net.Listen("tcp", "127.0.0.1:0"))(r.T)
		go func() { _ = server.Serve(listener) }() // a failure shows as a peer that is down
		r.T.Cleanup(func() {
			server.Stop()
			_ = conn.Close()
		})
		front := newProxy(r.T, listener.Addr().String())
		rl.fronts = append(rl.fronts, front)
		return ledger.Peer{Address: front.address, TLSRoot: string(ca.CertPEM())}
	})
	return rl
}

func (rl *relay) intercept(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	method, meddle := path.Base(info.FullMethod), rl.meddle.Load()
	if meddle == nil {
		return handler(ctx, request)
	}
	return (*meddle)(method, request, func() (any, error) {
		if method != "Submit" {
			return handler(ctx, request)
		}
		// A transaction that has left its client goes on without it.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
		defer cancel()
		return handler(ctx, request)
	})
}

// during has m handle every call until the returned function is called.
func (rl *relay) during(m meddler) (end func()) {
	rl.meddle.Store(&m)
	return func() { rl.meddle.Store(nil) }
}

// hold keeps the calls of a method that contain a text at the relay, until release.
func (rl *relay) hold(method, text string) (held <-chan struct{}, release func()) {
	arrived, released := make(chan struct{}), make(chan struct{})
	arrive := sync.OnceFunc(func() { close(arrived) })
	end := rl.during(func(called string, request any, forward func() (any, error)) (any, error) {
		if encoded, _ := proto.Marshal(request.(proto.Message)); called == method && bytes.Contains(encoded, []byte(text)) {
			arrive()
			<-released
		}
		return forward()
	})
	return arrived, sync.OnceFunc(func() {
		end()
		close(released)
	})
}

func (rl *relay) drain() { rl.late.Wait() }

// forwarder passes calls on to one peer.
type forwarder struct {
	gateway.UnimplementedGatewayServer
	conn *grpc.ClientConn
}

// peer does not let gRPC's backoff outlast an outage.
func (f forwarder) peer() gateway.GatewayClient {
	f.conn.ResetConnectBackoff()
	return gateway.NewGatewayClient(f.conn)
}

func (f forwarder) Evaluate(ctx context.Context, in *gateway.EvaluateRequest) (*gateway.EvaluateResponse, error) {
	return f.peer().Evaluate(ctx, in)
}

func (f forwarder) Endorse(ctx context.Context, in *gateway.EndorseRequest) (*gateway.EndorseResponse, error) {
	return f.peer().Endorse(ctx, in)
}

func (f forwarder) Submit(ctx context.Context, in *gateway.SubmitRequest) (*gateway.SubmitResponse, error) {
	return f.peer().Submit(ctx, in)
}

func (f forwarder) CommitStatus(ctx context.Context, in *gateway.SignedCommitStatusRequest) (*gateway.CommitStatusResponse, error) {
	return f.peer().CommitStatus(ctx, in)
}

func (f forwarder) ChaincodeEvents(in *gateway.SignedChaincodeEventsRequest, out gateway.Gateway_ChaincodeEventsServer) error {
	stream, err := f.peer().ChaincodeEvents(out.Context(), in)
	for err == nil {
		var response *gateway.ChaincodeEventsResponse
		if response, err = stream.Recv(); err == nil {
			err = out.Send(response)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
