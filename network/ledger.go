package network

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/proc"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/network/embedded"
	"github.com/decstore/decstore/network/fabric"
)

const (
	ledgerProcess = "ledger"
	anyPort       = "127.0.0.1:0"
)

func (l *Local) cas() ([]*pki.CA, error) {
	var cas []*pki.CA
	for _, org := range l.Orgs() {
		ca, err := l.ca(org)
		if err != nil {
			return nil, err
		}
		cas = append(cas, ca)
	}
	return cas, nil
}

func (l *Local) setConnection(cfg ledger.Config) error {
	return l.dir.SetConnection(profile.Connection{Kind: l.s.Ledger, Org: "org1", Member: "user1@org1", Config: cfg})
}

func (l *Local) checkLedger() error { return l.mustExist("the ledger", l.ledgerFile(l.s.Ledger)) }

// startLedger reports whether the ledger is usable, which Fabric can be though some
// of its processes have failed.
func (l *Local) startLedger(ctx context.Context) (usable bool, err error) {
	cas, err := l.cas()
	if err = errors.Join(err, l.checkLedger()); err != nil {
		return false, err
	}
	if l.s.Ledger == Embedded {
		err := l.startEmbedded(ctx, cas)
		return err == nil, err
	}
	cfg, err := fabric.Start(ctx, fabric.Config{
		Dir: l.dir.Path("ledger"), CAs: cas, Channel: DefaultChannel, Name: DefaultChaincode, Procs: l.procs, Existing: l.s.Populated,
		BatchTimeout: l.s.BatchTimeout,
		Chaincode: func(s fabric.Service) error {
			return l.start("chaincode-"+s.Org, "chaincode", "run", "--listen", s.Address, "--id", s.PackageID,
				"--tls-cert", s.CertFile, "--tls-key", s.KeyFile, "--client-ca", s.ClientCAFile, "--metrics", anyPort)
		},
	})
	if len(cfg.Peers) == 0 {
		return false, err
	}
	if failed := l.setConnection(cfg); failed != nil {
		return false, errors.Join(err, failed)
	}
	return true, err
}

// stableAddress returns the address that a process had before, unless another program has taken it.
func (l *Local) stableAddress(process, before string) (string, error) {
	if before != "" {
		if l.PID(process) != 0 {
			return before, nil
		}
		if listener, err := net.Listen("tcp", before); err == nil {
			return before, listener.Close()
		}
	}
	ports, err := proc.FreePorts(1)
	if err != nil {
		return "", err
	}
	return fmt.Sprint("127.0.0.1:", ports[0]), nil
}

func (l *Local) awaitListening(ctx context.Context, process, address string) error {
	return l.procs.Await(ctx, process, func() error {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

func (l *Local) startEmbedded(ctx context.Context, cas []*pki.CA) error {
	var before string
	if conn, err := l.dir.Connection(); err == nil && len(conn.Peers) > 0 {
		before = conn.Peers[0].Address
	}
	address, err := l.stableAddress(ledgerProcess, before)
	if err != nil {
		return err
	}
	if address != before {
		cfg := ledger.Config{Channel: DefaultChannel, Chaincode: DefaultChaincode}
		for _, ca := range cas {
			cfg.Peers = append(cfg.Peers, ledger.Peer{Org: ca.Org, Address: address, TLSRoot: string(cas[0].CertPEM())})
		}
		// Whatever still runs knows the old address.
		if err := cmp.Or(l.procs.Stop(l.Running()...), l.setConnection(cfg)); err != nil {
			return err
		}
	}
	if _, err := l.identity(l.dir.Path("ledger", "msp"), "org1", "ledger", pki.Peer, 0); err != nil {
		return err
	}
	if err := l.start(ledgerProcess, "ledger", "--metrics", anyPort); err != nil {
		return err
	}
	return l.awaitListening(ctx, ledgerProcess, address)
}

// identity returns the identity in an MSP folder, which it issues if there is none.
func (l *Local) identity(msp, org, name string, role pki.Role, validFor time.Duration) (*pki.Identity, error) {
	if _, err := os.Stat(filepath.Join(msp, "signcerts", "cert.pem")); err == nil {
		return pki.LoadMSP(msp, org)
	}
	return l.issue(msp, org, name, role, validFor)
}

func (l *Local) issue(msp, org, name string, role pki.Role, validFor time.Duration) (*pki.Identity, error) {
	ca, err := l.ca(org)
	if err != nil {
		return nil, err
	}
	id, err := ca.Issue(name, role, time.Now().Add(cmp.Or(validFor, pki.Lifetime)))
	if err != nil {
		return nil, err
	}
	return id, ca.WriteMSP(msp, id)
}

// ServeLedger runs the network's embedded ledger in this process until ctx ends.
// Up starts a process that calls it. metrics is as for a node.
func (l *Local) ServeLedger(ctx context.Context, metrics string) error {
	if err := l.checkLedger(); err != nil {
		return err
	}
	conn, err := l.dir.Connection()
	if err != nil {
		return err
	}
	cas, err := l.cas()
	if err != nil {
		return err
	}
	registry := ops.NewRegistry()
	cfg := embedded.Config{
		Dir: l.dir.Path("ledger"), Channel: conn.Channel, Name: conn.Chaincode,
		Orgs: map[string]*x509.Certificate{}, Logger: ops.Logger(ledgerProcess),
	}
	for _, ca := range cas {
		cfg.Orgs[ca.Org] = ca.Cert
	}
	if cfg.Identity, err = pki.LoadMSP(l.dir.Path("ledger", "msp"), "org1"); err != nil {
		return err
	}
	if cfg.Chaincode, err = measuredChaincode(registry); err != nil {
		return err
	}
	server, err := embedded.Open(cfg)
	if err != nil {
		return err
	}
	ops.Gauge(registry, "decstore_ledger_height", "The number of committed blocks.", func() float64 { return float64(server.Height()) })
	ops.Gauge(registry, "decstore_ledger_writable", "1 while blocks can be added, and 0 while the disk is full, read-only or gone.", func() float64 {
		if server.Problem() != nil {
			return 0
		}
		return 1
	})
	listener, err := net.Listen("tcp", conn.Peers[0].Address)
	if err == nil {
		_, err = ops.Serve(ctx, metrics, registry, func(context.Context) error { return server.Problem() }, cfg.Logger)
	}
	if err == nil {
		served := make(chan error, 1)
		go func() { served <- server.Serve(listener) }()
		select {
		case err = <-served:
		case <-ctx.Done():
		}
	}
	return cmp.Or(err, server.Close())
}
