package pki

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
)

// Role is the organisational unit by which Fabric classifies a certificate.
type Role string

// Fabric's four roles. Members and storage nodes are clients.
const (
	Client  Role = "client"
	Admin   Role = "admin"
	Peer    Role = "peer"
	Orderer Role = "orderer"
)

// Lifetime is how long the certificates of a local network last by default.
const Lifetime = 10 * 365 * 24 * time.Hour

// CA is the certificate authority of one organisation of a local network. It
// issues both its signing and its TLS certificates.
type CA struct{ Identity }

// OpenCA loads the authority kept in dir, and creates it if dir holds none.
func OpenCA(dir, org string) (*CA, error) {
	if _, err := os.Stat(filepath.Join(dir, certFile)); !errors.Is(err, fs.ErrNotExist) {
		id, err := LoadMSP(dir, org)
		if err != nil {
			return nil, err
		}
		return &CA{*id}, nil
	}
	id, err := issue(org, nil, &x509.Certificate{
		Subject:  pkix.Name{CommonName: "ca." + org, Organization: []string{org}},
		NotAfter: time.Now().Add(3 * Lifetime),
		KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign | x509.KeyUsageDigitalSignature,
		IsCA:     true,
	})
	if err != nil {
		return nil, err
	}
	return &CA{*id}, id.Save(dir)
}

// LoadCA reads an authority from an MSP folder, or from a folder with its certificate and
// its key side by side, as cryptogen writes them.
func LoadCA(dir, org string) (*CA, error) {
	files := slices.Concat(readPEMs(dir), readPEMs(filepath.Join(dir, "signcerts")), readPEMs(filepath.Join(dir, "keystore")))
	for _, der := range files {
		cert, err := x509.ParseCertificate(der)
		if err != nil || !cert.IsCA || time.Now().After(cert.NotAfter) {
			continue
		}
		if key := keyFor(cert, files); key != nil {
			return &CA{Identity{Org: org, Cert: cert, Key: key}}, nil
		}
	}
	return nil, fault.New(fault.Invalid, "%s holds no authority's certificate that is still valid, with its ECDSA key, in PEM", dir)
}

// Issue creates a key and a certificate for name. The certificate also serves
// for TLS, as a client and as a server on loopback.
func (ca *CA) Issue(name string, role Role, expires time.Time) (*Identity, error) {
	subject := pkix.Name{CommonName: name, Organization: []string{ca.Org}, OrganizationalUnit: []string{string(role)}}
	return ca.Renew(&x509.Certificate{Subject: subject}, expires)
}

// Renew is Issue for the subject of an earlier certificate. The new one begins no sooner.
func (ca *CA) Renew(earlier *x509.Certificate, expires time.Time) (*Identity, error) {
	return issue(ca.Org, ca, &x509.Certificate{
		Subject:     earlier.Subject,
		RawSubject:  earlier.RawSubject,
		NotBefore:   earlier.NotBefore,
		NotAfter:    expires,
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth},
		DNSNames:    []string{"localhost"},
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
	})
}

func issue(org string, ca *CA, template *x509.Certificate) (*Identity, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	if backdated := time.Now().Add(-time.Hour); template.NotBefore.Before(backdated) {
		template.NotBefore = backdated
	}
	template.BasicConstraintsValid = true
	parent, signer := template, key
	if ca != nil {
		parent, signer = ca.Cert, ca.Key
		// Fabric checks the chain as of the moment when the certificate begins.
		if template.NotBefore.Before(parent.NotBefore) {
			template.NotBefore = parent.NotBefore
		}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, parent, &key.PublicKey, signer)
	if err != nil {
		return nil, err
	}
	cert, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, err
	}
	return &Identity{Org: org, Cert: cert, Key: key}, nil
}

const nodeOUs = `NodeOUs:
  Enable: true
  ClientOUIdentifier: {OrganizationalUnitIdentifier: client}
  AdminOUIdentifier: {OrganizationalUnitIdentifier: admin}
  PeerOUIdentifier: {OrganizationalUnitIdentifier: peer}
  OrdererOUIdentifier: {OrganizationalUnitIdentifier: orderer}
`

// WriteMSP writes an MSP folder that Fabric's programs accept. With a nil id it
// holds only the organisation's public part, as a channel's configuration needs.
func (ca *CA) WriteMSP(dir string, id *Identity) error {
	err := errors.Join(
		durable.WriteFile(filepath.Join(dir, "cacerts", "ca.pem"), ca.CertPEM()),
		durable.WriteFile(filepath.Join(dir, "tlscacerts", "ca.pem"), ca.CertPEM()),
		durable.WriteFile(filepath.Join(dir, "config.yaml"), []byte(nodeOUs)))
	if err != nil || id == nil {
		return err
	}
	return id.Save(dir)
}
