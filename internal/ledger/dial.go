package ledger

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"net"
	"strings"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	grpcpeer "google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
)

const (
	maxMessage = 100 << 20 // as a peer's
	flowWindow = 4 << 20
)

// connection carries calls to one peer.
type connection interface {
	grpc.ClientConnInterface
	Close() error
}

// dialer prepares a connection, and does not wait for it.
type dialer func(Peer, *pki.Identity) (connection, error)

func dialPeer(peer Peer, id *pki.Identity) (connection, error) {
	if _, _, err := net.SplitHostPort(peer.Address); err != nil {
		return nil, fault.New(fault.Invalid, "the peer address %q is not host:port", peer.Address)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM([]byte(peer.TLSRoot)) {
		return nil, fault.New(fault.Invalid, "the TLS root of peer %s is not a PEM certificate", peer.Address)
	}
	auth := &clientAuth{id: id}
	conn, err := grpc.NewClient("passthrough:///"+peer.Address,
		grpc.WithTransportCredentials(credentials.NewTLS(&tls.Config{
			RootCAs: roots, ServerName: peer.ServerName, GetClientCertificate: auth.certificate, MinVersion: tls.VersionTLS12,
		})),
		grpc.WithUnaryInterceptor(auth.explain),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 20 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: 400 * time.Millisecond},
			MinConnectTimeout: 10 * time.Second,
		}),
		// A peer hangs up on clients that ping more than once a minute.
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 70 * time.Second, Timeout: 20 * time.Second}),
		grpc.WithInitialWindowSize(flowWindow),
		grpc.WithInitialConnWindowSize(flowWindow),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessage)))
	if err != nil {
		return nil, fault.New(fault.Invalid, "peer %s: %w", peer.Address, err)
	}
	return conn, nil
}

// clientAuth shows a peer the caller's certificate. A peer that requires one from
// other authorities just hangs up, so clientAuth also supplies the reason.
type clientAuth struct {
	id *pki.Identity
	// unwanted says that the peer's last handshake did not list the caller's
	// authority, and that no call has got through since.
	unwanted atomic.Bool
}

func (a *clientAuth) certificate(request *tls.CertificateRequestInfo) (*tls.Certificate, error) {
	cert := a.id.TLS()
	wanted := request.SupportsCertificate(&cert) == nil
	a.unwanted.Store(!wanted)
	if !wanted {
		return new(tls.Certificate), nil // most peers ask for a certificate and do not require one
	}
	return &cert, nil
}

func (a *clientAuth) explain(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	var served grpcpeer.Peer
	err := invoke(ctx, method, request, reply, conn, append(options, grpc.Peer(&served))...)
	if served.Addr != nil {
		a.unwanted.Store(false)
		return err
	}
	st := status.Convert(err)
	hungUp := st.Code() == codes.Unavailable && !strings.Contains(st.Message(), "while dialing")
	if !hungUp || !a.unwanted.Load() {
		return err
	}
	return status.Errorf(codes.Unavailable, "it requires a TLS client certificate, and does not trust the authority %q of %s; add that authority to the peer's tls.clientRootCAs",
		a.id.Cert.Issuer.CommonName, a.id.Org)
}
