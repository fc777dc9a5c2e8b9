package fabric

import (
	"context"
	"crypto/tls"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/proc"
)

func issue(t *testing.T, ca *pki.CA, life time.Duration) *pki.Identity {
	id, err := ca.Issue("test", tlsOnly, time.Now().Add(life))
	must(t, err)
	return id
}

func newService(t *testing.T, ca *pki.CA) Service {
	stem := filepath.Join(t.TempDir(), "server")
	must(t, writeKeyPair(stem, issue(t, ca, time.Hour)))
	must(t, durable.WriteFile(stem+".ca", ca.CertPEM()))
	ports, err := proc.FreePorts(1)
	must(t, err)
	return Service{
		Org: ca.Org, Address: loopback(ports[0]), PackageID: idOfPackage("kv", nil),
		CertFile: stem + ".crt", KeyFile: stem + ".key", ClientCAFile: stem + ".ca",
	}
}

// greeting connects as a peer does, and returns the server's first message.
func greeting(t *testing.T, address string, config *tls.Config) (string, error) {
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(credentials.NewTLS(config)))
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	stream, err := peer.NewChaincodeClient(conn).Connect(t.Context())
	if err != nil {
		return "", err
	}
	message, err := stream.Recv()
	return string(message.GetPayload()), err
}

func TestServeAdmitsOnlyItsPeersAndStops(t *testing.T) {
	ca := newCA(t, "org1")
	s := newService(t, ca)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	done := make(chan error, 1)
	go func() { done <- Serve(ctx, s, keyValue{}) }()

	var got string
	must(t, retry(ctx, time.Minute, func() (err error) {
		got, err = greeting(t, s.Address, clientTLS(ca, issue(t, ca, time.Hour)))
		return err
	}))
	if !strings.Contains(got, s.PackageID) {
		t.Errorf("it registered as %q", got)
	}
	if _, err := greeting(t, s.Address, clientTLS(ca, issue(t, newCA(t, "org2"), time.Hour))); err == nil {
		t.Error("a peer of another authority was admitted")
	}
	wantError(t, Serve(ctx, s, keyValue{}), fault.Unavailable, s.Address)
	cancel() // the first peer is still connected
	must(t, <-done)
}

func TestServeRefusesBadSettings(t *testing.T) {
	ca := newCA(t, "org1")
	good, old := newService(t, ca), filepath.Join(t.TempDir(), "old")
	must(t, writeKeyPair(old, issue(t, ca, -time.Minute)))
	for words, spoil := range map[string]func(*Service){
		"not a package id":        func(s *Service) { s.PackageID = "kv" },
		"not HOST:PORT":           func(s *Service) { s.Address = "" },
		"needs a TLS certificate": func(s *Service) { s.KeyFile = "" },
		"does not match":          func(s *Service) { s.KeyFile = old + ".key" },
		"expired on":              func(s *Service) { s.CertFile, s.KeyFile = old+".crt", old+".key" },
		"no PEM certificate":      func(s *Service) { s.ClientCAFile = s.KeyFile },
		"cannot read":             func(s *Service) { s.ClientCAFile = old },
	} {
		s := good
		spoil(&s)
		wantError(t, Serve(t.Context(), s, keyValue{}), fault.Invalid, words)
	}
}
