// Package embedded is a ledger for one machine. It serves the Fabric Gateway
// API with a peer's semantics, runs a chaincode in its own process, and stands
// for every organisation's peer and for the orderer. It has no consensus.
//
// A block is committed once it is synced to the block file, which is the only
// source of truth. The index says where in that file each block, transaction
// and current value lies. Its recent changes are held in memory, written out in
// the background, and recovered from the block file after a crash.
package embedded

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
)

// The limits of a peer and an orderer in Fabric's sample configuration.
const (
	maxCalls        = 500
	maxMessage      = 100 << 20
	maxTransaction  = 10 << 20
	preferredBlock  = 2 << 20
	maxBlockCount   = 500
	totalQueryLimit = 100_000
	timeWindow      = 15 * time.Minute
)

const flowWindow = 4 << 20

// Config describes a ledger.
type Config struct {
	Dir       string
	Channel   string
	Name      string // of the chaincode
	Chaincode shim.Chaincode
	// Orgs maps each MSP id to its CA. A change between runs is recorded in a
	// new configuration block.
	Orgs map[string]*x509.Certificate
	// Identity is the TLS server certificate, and signs endorsements and blocks.
	// One of Orgs must have issued it.
	Identity *pki.Identity
	Logger   *slog.Logger // may be nil
}

// Ledger is an open ledger.
type Ledger struct {
	cfg     Config
	members *members
	signer  *signer
	store   *store
	server  *grpc.Server

	writable writability
	queue    chan *transaction // accepted, and waiting for a block
	ordered  chan struct{}     // closed when the queue is closed and empty
	close    func() error
}

// Open creates the ledger in cfg.Dir, or recovers the one that is there.
func Open(cfg Config) (*Ledger, error) {
	if cfg.Dir == "" || cfg.Channel == "" || cfg.Name == "" || cfg.Chaincode == nil || cfg.Identity == nil {
		return nil, fault.New(fault.Invalid, "the embedded ledger needs a folder, a channel, a named chaincode and an identity")
	}
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.DiscardHandler)
	}
	l := &Ledger{cfg: cfg, queue: make(chan *transaction, maxBlockCount), ordered: make(chan struct{})}
	var err error
	if l.members, err = newMembers(cfg.Orgs); err != nil {
		return nil, err
	}
	if l.signer, err = newSigner(cfg.Identity); err != nil {
		return nil, err
	}
	if _, err := l.members.identify(l.signer.creator); err != nil {
		return nil, fault.New(fault.Invalid, "the ledger's own certificate is not valid for any of its organisations: %w", err)
	}
	if l.store, err = openStore(cfg.Dir, cfg.Logger); err != nil {
		return nil, err
	}
	l.writable.blocks = l.store.blocks
	if err := l.configure(); err != nil {
		return nil, errors.Join(err, l.store.close())
	}
	l.server = newServer(l)
	l.close = sync.OnceValue(func() error {
		l.server.Stop()
		close(l.queue)
		<-l.ordered
		return l.store.close()
	})
	go l.order()
	return l, nil
}

func newServer(l *Ledger) *grpc.Server {
	calls := make(limiter, maxCalls)
	server := grpc.NewServer(
		grpc.Creds(credentials.NewTLS(&tls.Config{Certificates: []tls.Certificate{l.cfg.Identity.TLS()}, MinVersion: tls.VersionTLS12})),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: time.Minute, PermitWithoutStream: true}),
		grpc.ConnectionTimeout(5*time.Second),
		grpc.MaxRecvMsgSize(maxMessage),
		grpc.MaxSendMsgSize(maxMessage),
		grpc.InitialWindowSize(flowWindow),
		grpc.InitialConnWindowSize(flowWindow),
		grpc.NumStreamWorkers(64), // they keep their grown stacks
		grpc.WaitForHandlers(true),
		grpc.UnaryInterceptor(calls.unary),
		grpc.StreamInterceptor(calls.stream))
	api := &service{Ledger: l}
	gateway.RegisterGatewayServer(server, api)
	peer.RegisterEndorserServer(server, &endorser{service: api})
	return server
}

// Serve answers clients until Close, and then returns nil.
func (l *Ledger) Serve(listener net.Listener) error {
	if err := l.server.Serve(listener); !errors.Is(err, grpc.ErrServerStopped) {
		return err
	}
	return nil
}

// Close stops serving, commits what was accepted, and releases the folder.
func (l *Ledger) Close() error { return l.close() }

// Problem returns why the ledger cannot add blocks, such as a full disk, or nil. It
// serves queries all the same, and goes on by itself once the cause is gone.
func (l *Ledger) Problem() error { return l.writable.check() }

// Height returns the number of committed blocks.
func (l *Ledger) Height() uint64 { return l.store.head.Load().Height }
