package conformance

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/proc"
	"github.com/decstore/decstore/network/embedded"
	"github.com/decstore/decstore/network/fabric"
)

const (
	channel   = "conformance"
	chaincode = "scripted"
)

// The ledger that the tests share, one at a time, and its organisations.
var (
	network ledger.Config
	cas     []*pki.CA
)

func TestMain(m *testing.M) {
	if err := withLedger(func() { m.Run() }); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func withLedger(tests func()) (err error) {
	dir, err := os.MkdirTemp("", "conformance")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	for _, org := range []string{"org1", "org2", "org3"} {
		ca, err := pki.OpenCA(filepath.Join(dir, org), org)
		if err != nil {
			return err
		}
		cas = append(cas, ca)
	}
	switch kind := os.Getenv("DECSTORE_TEST_LEDGER"); kind {
	case "", "embedded":
		return withEmbedded(filepath.Join(dir, "ledger"), tests)
	case "fabric":
		return withFabric(filepath.Join(dir, "ledger"), tests)
	default:
		return fmt.Errorf("DECSTORE_TEST_LEDGER is %q, and must be embedded or fabric", kind)
	}
}

func withEmbedded(dir string, tests func()) error {
	id, err := cas[0].Issue("ledger", pki.Peer, time.Now().Add(time.Hour))
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	network = ledger.Config{Channel: channel, Chaincode: chaincode}
	orgs := map[string]*x509.Certificate{}
	for _, ca := range cas {
		orgs[ca.Org] = ca.Cert
		network.Peers = append(network.Peers, ledger.Peer{Org: ca.Org, Address: listener.Addr().String(), TLSRoot: string(cas[0].CertPEM())})
	}
	l, err := embedded.Open(embedded.Config{Dir: dir, Channel: channel, Name: chaincode, Chaincode: scripted{}, Orgs: orgs, Identity: id})
	if err != nil {
		return err
	}
	var server errgroup.Group
	server.Go(func() error { return l.Serve(listener) })
	tests()
	return errors.Join(l.Close(), server.Wait())
}

func withFabric(dir string, tests func()) (err error) {
	ctx, cancel := context.WithCancel(context.Background())
	var servers errgroup.Group
	procs := proc.Group{Dir: dir}
	defer func() {
		err = errors.Join(err, procs.Stop(procs.Running()...))
		cancel()
		err = errors.Join(err, servers.Wait())
	}()
	starting, started := context.WithTimeout(ctx, 3*time.Minute)
	defer started()
	network, err = fabric.Start(starting, fabric.Config{
		Dir: dir, CAs: cas, Channel: channel, Name: chaincode, Procs: procs,
		Chaincode: func(s fabric.Service) error {
			servers.Go(func() error { return fabric.Serve(ctx, s, scripted{}) })
			return nil
		},
	})
	if err == nil {
		tests()
	}
	return err
}
