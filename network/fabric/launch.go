package fabric

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io/fs"
	"net"
	"os"
	"time"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
)

// launch starts the orderers and peers that are not running.
func (n *network) launch(ctx context.Context) error {
	if err := n.configure(); err != nil {
		return err
	}
	lasting := context.WithoutCancel(ctx) // the processes outlive Start
	for _, o := range n.Orderers {
		if err := n.tolerate(ctx, o.node, n.launchOrderer(lasting, o)); err != nil {
			return err
		}
	}
	for _, p := range n.Peers {
		if err := n.tolerate(ctx, p.node, n.launchPeer(lasting, p)); err != nil {
			return err
		}
	}
	return nil
}

func (n *network) launchOrderer(ctx context.Context, o ordererPlan) error {
	if n.cfg.Procs.PID(o.Process) != 0 {
		return nil
	}
	// A peer with no data fetches every block again. An orderer would begin another history.
	chain := n.path(o.Process, "data", "blocks", "chains", n.Channel)
	if _, err := os.Stat(chain); err != nil && n.cfg.Existing {
		return fault.New(fault.Damaged, "the blocks of %s are missing: there is no %s; mount its disk", o.Process, chain)
	}
	return n.launchNode(ctx, o.node, []int{o.Port, o.AdminPort, o.MetricsPort}, "orderer")
}

func (n *network) launchPeer(ctx context.Context, p peerPlan) error {
	if n.cfg.Procs.PID(p.Process) != 0 {
		return nil
	}
	// A peer that was killed while it filled this cache can never use it.
	if err := os.RemoveAll(n.path(p.Process, "data", "externalbuilder")); err != nil {
		return err
	}
	return n.launchNode(ctx, p.node, []int{p.Port}, "peer", "node", "start")
}

func (n *network) launchNode(ctx context.Context, nd node, ports []int, program string, args ...string) error {
	for _, port := range ports {
		if err := retry(ctx, time.Second, func() error { return checkFree(port) }); err != nil {
			return portTaken(nd.Process, port, err)
		}
	}
	if err := n.clearUnused(nd); err != nil {
		return err
	}
	return n.cfg.Procs.Start(nd.Process, n.programs.command(ctx, n.path(nd.Process), program, args...))
}

// unusedFile marks a node that has not yet been asked to join the channel.
const unusedFile = "unused"

// clearUnused removes the data of such a node. It holds no block, and one that was
// killed while it created its databases can never open them.
func (n *network) clearUnused(nd node) error {
	if _, err := os.Stat(n.path(nd.Process, unusedFile)); err != nil {
		return nil //nolint:nilerr // in any doubt the data stays
	}
	return os.RemoveAll(n.path(nd.Process, "data"))
}

// use takes the mark from a node that has answered, and so has its databases.
func (n *network) use(nd node) error {
	if err := os.Remove(n.path(nd.Process, unusedFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return durable.SyncDir(n.path(nd.Process))
}

// startChaincode has each organisation's chaincode server started, and waits for
// them, because a peer dials its server as soon as it knows the definition.
func (n *network) startChaincode(ctx context.Context) error {
	for _, a := range n.admins {
		if err := n.tolerate(ctx, a.node, n.launchChaincode(ctx, a)); err != nil {
			return err
		}
	}
	return each(ctx, n.soundAdmins(), func(ctx context.Context, _ int, a *admin) error {
		err := retry(ctx, 30*time.Second, func() error { return a.greetChaincode(ctx) })
		if err != nil {
			err = fault.New(fault.Unavailable, "the chaincode server of %s did not start: %w", a.Org, err)
		}
		return n.tolerate(ctx, a.node, err)
	})
}

func (n *network) launchChaincode(ctx context.Context, a *admin) error {
	err := retry(ctx, time.Second, func() error {
		if err := checkFree(a.ChaincodePort); err != nil && a.greetChaincode(ctx) != nil {
			return err
		}
		return nil
	})
	if err != nil && ctx.Err() == nil {
		return portTaken("the chaincode server of "+a.Org, a.ChaincodePort, err)
	}
	return n.cfg.Chaincode(Service{
		Org: a.Org, Address: a.ChaincodeAddress(), PackageID: a.packageID,
		CertFile: n.path(a.Process, "chaincode.crt"), KeyFile: n.path(a.Process, "chaincode.key"), ClientCAFile: n.rootFile(a.node),
	})
}

// greetChaincode checks that a server of this organisation has the chaincode's port.
func (a *admin) greetChaincode(ctx context.Context) error {
	dialer := tls.Dialer{NetDialer: &net.Dialer{Timeout: 3 * time.Second}, Config: a.tls}
	conn, err := dialer.DialContext(ctx, "tcp", a.ChaincodeAddress())
	if err == nil {
		_ = conn.Close() // the handshake was the answer
	}
	return err
}

func clientTLS(ca *pki.CA, id *pki.Identity) *tls.Config {
	roots := x509.NewCertPool()
	roots.AddCert(ca.Cert)
	return &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: roots, Certificates: []tls.Certificate{id.TLS()}}
}

// checkFree can fail for a moment after the port's owner was killed.
func checkFree(port int) error {
	listener, err := net.Listen("tcp", loopback(port))
	if err != nil {
		return err
	}
	return listener.Close()
}

func portTaken(owner string, port int, err error) error {
	return fault.New(fault.Conflict, "%s needs port %d, which another program has taken; stop that program and try again (%w)", owner, port, err)
}

// retry repeats try until it succeeds or the time is up.
func retry(ctx context.Context, within time.Duration, try func() error) error {
	for deadline := time.Now().Add(within); ; {
		err := try()
		if err == nil || time.Now().After(deadline) {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(20 * time.Millisecond):
		}
	}
}
