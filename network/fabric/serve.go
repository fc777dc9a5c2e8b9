package fabric

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"net"
	"os"
	"time"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
)

// maxMessage is a peer's own limit on a gRPC message.
const maxMessage = 100 << 20

// Service describes one organisation's chaincode server.
type Service struct {
	Org       string
	Address   string // host:port to listen on
	PackageID string // of the package that the organisation's peers have installed

	CertFile, KeyFile string // the server's TLS certificate and key, in PEM
	ClientCAFile      string // if set, peers must show a certificate from this authority
}

// Serve runs chaincode as a service over TLS. It returns nil once ctx has ended.
func Serve(ctx context.Context, s Service, chaincode shim.Chaincode) error {
	if !packageIDPattern.MatchString(s.PackageID) {
		return fault.New(fault.Invalid, "%q is not a package id, which is LABEL:SHA256 as `decstore chaincode package` prints it", s.PackageID)
	}
	if _, _, err := net.SplitHostPort(s.Address); err != nil {
		return fault.New(fault.Invalid, "the chaincode address %q is not HOST:PORT", s.Address)
	}
	config, err := s.tlsConfig()
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", s.Address)
	if err != nil {
		return fault.New(fault.Unavailable, "cannot serve the chaincode: %w", err)
	}
	// The shim's own server cannot be stopped, so only its handler is used.
	server := grpc.NewServer(
		grpc.Creds(credentials.NewTLS(config)),
		grpc.MaxRecvMsgSize(maxMessage),
		grpc.ConnectionTimeout(10*time.Second),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Minute}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 30 * time.Second, PermitWithoutStream: true}))
	peer.RegisterChaincodeServer(server, &shim.ChaincodeServer{CCID: s.PackageID, CC: chaincode})
	defer server.Stop()
	defer context.AfterFunc(ctx, server.Stop)()
	if err := server.Serve(listener); ctx.Err() == nil {
		return err
	}
	return nil
}

func (s Service) tlsConfig() (*tls.Config, error) {
	if s.CertFile == "" || s.KeyFile == "" {
		return nil, fault.New(fault.Invalid, "the chaincode server needs a TLS certificate and its key")
	}
	cert, err := tls.LoadX509KeyPair(s.CertFile, s.KeyFile)
	if err != nil {
		return nil, fault.New(fault.Invalid, "cannot use %s and %s for TLS: %w", s.CertFile, s.KeyFile, err)
	}
	if expiry := cert.Leaf.NotAfter; time.Now().After(expiry) {
		return nil, fault.New(fault.Invalid, "the TLS certificate %s expired on %s", s.CertFile, expiry.UTC().Format(time.DateOnly))
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{cert}}
	if s.ClientCAFile == "" {
		return config, nil
	}
	roots, err := os.ReadFile(s.ClientCAFile)
	if err != nil {
		return nil, fault.New(fault.Invalid, "cannot read the client authority: %w", err)
	}
	config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, x509.NewCertPool()
	if !config.ClientCAs.AppendCertsFromPEM(durable.Text(roots)) {
		return nil, fault.New(fault.Invalid, "%s holds no PEM certificate", s.ClientCAFile)
	}
	return config, nil
}
