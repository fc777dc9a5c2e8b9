package fabric

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
)

const (
	genesisFile = "genesis.block"
	packageFile = "chaincode.tar.gz"

	// tlsOnly is none of Fabric's roles, so the channel refuses such a certificate.
	tlsOnly pki.Role = "chaincode"
)

// open reads the network's plan, and creates the network if there is none.
func (n *network) open(ctx context.Context) (err error) {
	if n.plan, err = readPlan(n.cfg.Dir); err == nil {
		return n.matches(n.cfg)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if n.cfg.Existing {
		return fault.New(fault.Damaged, "%s is missing; mount its disk, or restore the file", n.path(planFile))
	}
	if n.plan, err = newPlan(n.cfg); err != nil {
		return err
	}
	if _, err := os.Stat(n.path(n.Orderers[0].Process, "data")); err == nil {
		return fault.New(fault.Damaged, "%s is missing, but its folder holds a ledger; restore the file, or remove the folder to start anew", n.path(planFile))
	}
	err = errors.Join(n.createOrderers(), each(ctx, n.cfg.CAs, func(_ context.Context, i int, ca *pki.CA) error {
		return n.createPeer(n.Peers[i], ca)
	}))
	if err != nil {
		return err
	}
	if err := n.createGenesis(ctx); err != nil {
		return err
	}
	return durable.WriteJSON(n.path(planFile), n.plan)
}

func (n *network) createOrderers() error {
	ca, err := pki.OpenCA(n.path("ordering-ca"), ordererOrg)
	for _, o := range n.Orderers {
		if err == nil {
			_, err = n.createNode(o.node, ca, pki.Orderer)
		}
	}
	return err
}

// createNode issues the identity with which a node signs and serves TLS.
func (n *network) createNode(nd node, ca *pki.CA, role pki.Role) (*pki.Identity, error) {
	if err := os.RemoveAll(n.path(nd.Process)); err != nil { // left by an interrupted creation
		return nil, err
	}
	id, err := ca.Issue(nd.Process, role, time.Now().Add(pki.Lifetime))
	if err != nil {
		return nil, err
	}
	return id, errors.Join(ca.WriteMSP(n.path(nd.Process, "msp"), id), writeKeyPair(n.path(nd.Process, "tls"), id),
		durable.WriteFile(n.path(nd.Process, unusedFile), nil))
}

func (n *network) createPeer(p peerPlan, ca *pki.CA) error {
	id, err := n.createNode(p.node, ca, pki.Peer)
	if err != nil {
		return err
	}
	admin, err := ca.Issue("fabric-admin", pki.Admin, id.Cert.NotAfter)
	if err != nil {
		return err
	}
	return errors.Join(ca.WriteMSP(n.path(p.Process, "admin"), admin), n.createPackage(p, ca, id.Cert.NotAfter))
}

// createPackage issues both ends of the link between a peer and its chaincode
// server. The package is kept because its id must never change.
func (n *network) createPackage(p peerPlan, ca *pki.CA, expires time.Time) error {
	server, err := ca.Issue("chaincode-server", tlsOnly, expires)
	if err != nil {
		return err
	}
	client, err := ca.Issue("chaincode-client", tlsOnly, expires)
	if err != nil {
		return err
	}
	key, err := client.KeyPEM()
	if err != nil {
		return err
	}
	var pkg bytes.Buffer
	opts := PackageOptions{Label: n.Chaincode, Address: p.ChaincodeAddress(), TLSRoot: ca.CertPEM(), ClientCert: client.CertPEM(), ClientKey: key}
	if _, err := Package(&pkg, opts); err != nil {
		return err
	}
	return errors.Join(durable.WriteFile(n.path(p.Process, packageFile), pkg.Bytes()), writeKeyPair(n.path(p.Process, "chaincode"), server))
}

func writeKeyPair(stem string, id *pki.Identity) error {
	key, err := id.KeyPEM()
	if err != nil {
		return err
	}
	return errors.Join(durable.WriteFile(stem+".key", key), durable.WriteFile(stem+".crt", id.CertPEM()))
}

func (n *network) createGenesis(ctx context.Context) error {
	channel := struct {
		plan
		BatchTimeout time.Duration
	}{n.plan, cmp.Or(n.cfg.BatchTimeout, defaultBatchTimeout)}
	if err := render(n.path("configtx.yaml"), "configtx.yaml", channel); err != nil {
		return err
	}
	cmd := n.programs.command(ctx, n.cfg.Dir, "configtxgen", "-profile", "decstore", "-channelID", n.Channel, "-outputBlock", genesisFile)
	if out, err := cmd.CombinedOutput(); err != nil {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		line, _, _ := strings.Cut(string(out), "\n")
		return fault.New(fault.Internal, "%s failed (%w): %s", cmd.Path, err, line)
	}
	block, err := os.ReadFile(n.path(genesisFile))
	if err != nil {
		return err
	}
	return durable.WriteFile(n.path(genesisFile), block) // configtxgen does not sync it
}
