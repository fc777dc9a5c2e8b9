package network

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
)

// Joining describes a Fabric channel that already has DecStore's chaincode.
type Joining struct {
	// Org is one's own MSP id.
	Org string
	// Peers are each [ORG=]HOST:PORT[/NAME]. ORG defaults to one's own, and NAME is
	// what the peer's TLS certificate is for, if not HOST.
	Peers []string
	// TLSRoots are each [ORG=]FILE, the PEM authorities of that organisation's
	// peers. One's own default to those in the tlscacerts of MSP.
	TLSRoots []string
	// MSP is the folder of the member to enrol, and is empty where only a node runs.
	MSP                string
	Channel, Chaincode string
}

// Join writes a connection into dir, and enrols the member, whose name it returns.
// If that fails, the connection that dir had stays.
func Join(ctx context.Context, dir string, j Joining) (member string, err error) {
	if _, err := Load(dir, "-"); !errors.Is(err, ErrNotLocal) {
		return "", fault.New(fault.Conflict, "%s holds a local network; use another --dir", dir)
	}
	conn := profile.Connection{Kind: Fabric, Org: j.Org}
	conn.Channel, conn.Chaincode = cmp.Or(j.Channel, DefaultChannel), cmp.Or(j.Chaincode, DefaultChaincode)
	if conn.Peers, err = j.peers(); err != nil {
		return "", err
	}
	d := profile.Dir(dir)
	before, missing := d.Connection()
	conn.Member = before.Member
	if err := d.SetConnection(conn); err != nil || j.MSP == "" {
		return "", err
	}
	if conn.Member, err = AddIdentity(ctx, dir, j.MSP); err == nil {
		member = conn.Member
		conn.Member = record.LedgerName(member)
		return member, d.SetConnection(conn)
	}
	if missing != nil {
		return "", errors.Join(err, os.Remove(d.Path("connection.json")))
	}
	return "", errors.Join(err, d.SetConnection(before))
}

func (j Joining) split(value string) (org, rest string) {
	if org, rest, ok := strings.Cut(value, "="); ok && record.CheckWord("", org) == nil {
		return org, rest
	}
	return j.Org, value
}

func (j Joining) peers() ([]ledger.Peer, error) {
	if err := record.CheckWord("an organisation", j.Org); err != nil {
		return nil, err
	}
	roots, err := j.roots()
	if err != nil {
		return nil, err
	}
	var peers []ledger.Peer
	for _, value := range j.Peers {
		org, rest := j.split(value)
		address, name, _ := strings.Cut(strings.TrimPrefix(rest, "grpcs://"), "/")
		if _, port, err := net.SplitHostPort(address); err != nil || port == "" {
			return nil, fault.New(fault.Invalid, "the peer %q is not [ORG=]HOST:PORT", value)
		}
		if roots[org] == "" {
			return nil, fault.New(fault.Invalid, "no TLS authority is given for the peers of %s; add --tls-root %s=FILE", org, org)
		}
		peers = append(peers, ledger.Peer{Org: org, Address: address, TLSRoot: roots[org], ServerName: name})
	}
	if !slices.ContainsFunc(peers, func(p ledger.Peer) bool { return p.Org == j.Org }) {
		return nil, fault.New(fault.Invalid, "give at least one --peer of %s: keys are taken only from one's own organisation", j.Org)
	}
	return peers, nil
}

// roots keeps each organisation's authorities apart, so that none can pass for another's peer.
func (j Joining) roots() (map[string]string, error) {
	values := j.TLSRoots
	if !slices.ContainsFunc(values, func(v string) bool { org, _ := j.split(v); return org == j.Org }) && j.MSP != "" {
		entries, _ := os.ReadDir(filepath.Join(j.MSP, "tlscacerts"))
		for _, entry := range entries {
			values = append(slices.Clip(values), j.Org+"="+filepath.Join(j.MSP, "tlscacerts", entry.Name()))
		}
	}
	roots := map[string]string{}
	for _, value := range values {
		org, path := j.split(value)
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		data = durable.Text(data)
		if !x509.NewCertPool().AppendCertsFromPEM(data) {
			return nil, fault.New(fault.Invalid, "%s holds no PEM certificate", path)
		}
		roots[org] += string(data) + "\n"
	}
	return roots, nil
}

// AddIdentity copies the identity in an MSP folder of one's own organisation into
// dir, and enrols it or records it as a renewal. It returns the member's name. If
// the ledger refuses it, the identity that dir had stays.
func AddIdentity(ctx context.Context, dir, msp string) (string, error) {
	conn, err := profile.Dir(dir).Connection()
	if err != nil {
		return "", err
	}
	id, err := pki.LoadMSP(msp, conn.Org)
	if err != nil {
		return "", err
	}
	name, err := nameOf(ctx, conn, id)
	if err != nil {
		return "", err
	}
	m, err := profile.Dir(dir).Member(name)
	if err != nil {
		return "", err
	}
	before, missing := pki.LoadMSP(m.MSP(), m.Org)
	if err := id.Save(m.MSP()); err != nil {
		return "", err
	}
	if err = enrolIn(ctx, dir, m.Name); err != nil && missing == nil && !fault.Is(err, fault.Unavailable) {
		err = errors.Join(err, before.Save(m.MSP()))
	}
	return record.ReadableName(m.Name), err
}

// nameOf asks the ledger, since a rebound member's name is not in its certificate.
func nameOf(ctx context.Context, conn profile.Connection, id *pki.Identity) (string, error) {
	client, err := ledger.Dial(conn.Config, id)
	if err != nil {
		return "", err
	}
	defer client.Close()
	named, err := ledger.Ask(ctx, client.Query, record.Identify, record.None{})
	return named.Name, err
}
