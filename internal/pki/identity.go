// Package pki reads Fabric identities from MSP folders, and issues them for a
// local network.
package pki

import (
	"crypto/ecdsa"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"os"
	"path/filepath"
	"time"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
)

const certFile = "signcerts/cert.pem"

// Identity is a certificate with its private key.
type Identity struct {
	Org  string // the MSP id
	Cert *x509.Certificate
	Key  *ecdsa.PrivateKey
}

// LoadMSP reads an MSP folder as cryptogen, Fabric CA or Save writes it: the
// longest-lived certificate in signcerts, and whichever key in keystore matches it.
func LoadMSP(dir, org string) (*Identity, error) {
	cert, err := LoadCertificate(dir)
	if err != nil {
		return nil, err
	}
	key := keyFor(cert, readPEMs(filepath.Join(dir, "keystore")))
	if key == nil {
		return nil, fault.New(fault.Invalid, "%s has no readable ECDSA key in keystore that matches its certificate", dir)
	}
	return &Identity{Org: org, Cert: cert, Key: key}, nil
}

// keyFor returns the candidate that is a certificate's private key, or nil.
func keyFor(cert *x509.Certificate, candidates [][]byte) *ecdsa.PrivateKey {
	for _, der := range candidates {
		if key := parseKey(der); key != nil && key.PublicKey.Equal(cert.PublicKey) {
			return key
		}
	}
	return nil
}

// LoadCertificate is LoadMSP for the certificate alone.
func LoadCertificate(dir string) (*x509.Certificate, error) {
	var best *x509.Certificate
	for _, der := range readPEMs(filepath.Join(dir, "signcerts")) {
		cert, err := x509.ParseCertificate(der)
		if err == nil && (best == nil || cert.NotAfter.After(best.NotAfter)) {
			best = cert
		}
	}
	if best == nil {
		return nil, fault.New(fault.Invalid, "%s is not an MSP folder: no readable certificate in its signcerts", dir)
	}
	return best, nil
}

// ReadCertificate reads the first certificate of a PEM file.
func ReadCertificate(path string) (*x509.Certificate, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if block, _ := pem.Decode(durable.Text(data)); block != nil {
		if cert, err := x509.ParseCertificate(block.Bytes); err == nil {
			return cert, nil
		}
	}
	return nil, fault.New(fault.Invalid, "%s holds no PEM certificate", path)
}

// readPEMs returns the first PEM block of each file in dir that has one.
func readPEMs(dir string) [][]byte {
	var found [][]byte
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		data, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		if block, _ := pem.Decode(durable.Text(data)); block != nil {
			found = append(found, block.Bytes)
		}
	}
	return found
}

func parseKey(der []byte) *ecdsa.PrivateKey {
	if key, err := x509.ParseECPrivateKey(der); err == nil {
		return key
	}
	parsed, _ := x509.ParsePKCS8PrivateKey(der)
	key, _ := parsed.(*ecdsa.PrivateKey)
	return key
}

// Save writes the identity into an MSP folder. The key goes first and under a
// name of its own, so a crash during a renewal leaves a matching pair.
func (id *Identity) Save(dir string) error {
	key, err := id.KeyPEM()
	if err != nil {
		return err
	}
	name := sha256.Sum256(id.Cert.RawSubjectPublicKeyInfo)
	if err := durable.WriteFile(filepath.Join(dir, "keystore", hex.EncodeToString(name[:])+"_sk"), key); err != nil {
		return err
	}
	return durable.WriteFile(filepath.Join(dir, certFile), id.CertPEM())
}

// CertPEM returns the certificate in PEM form.
func (id *Identity) CertPEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: id.Cert.Raw})
}

// KeyPEM returns the private key in PKCS #8 PEM form.
func (id *Identity) KeyPEM() ([]byte, error) {
	der, err := x509.MarshalPKCS8PrivateKey(id.Key)
	if err != nil {
		return nil, err
	}
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), nil
}

// TLS returns the identity as a TLS certificate.
func (id *Identity) TLS() tls.Certificate {
	return tls.Certificate{Certificate: [][]byte{id.Cert.Raw}, PrivateKey: id.Key, Leaf: id.Cert}
}

// CheckExpiry refuses a certificate that has expired.
func CheckExpiry(cert *x509.Certificate) error {
	if time.Now().After(cert.NotAfter) {
		return fault.New(fault.Denied, "the certificate of %s expired on %s; renew it with `decstore member renew`",
			cert.Subject.CommonName, cert.NotAfter.UTC().Format(time.DateOnly))
	}
	return nil
}
