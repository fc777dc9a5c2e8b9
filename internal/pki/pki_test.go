package pki

import (
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newCA(t *testing.T, dir string) *CA {
	ca, err := OpenCA(dir, "org1")
	check(t, err)
	return ca
}

func issued(t *testing.T, ca *CA, life time.Duration) *Identity {
	id, err := ca.Issue("user1@org1", Client, time.Now().Add(life))
	check(t, err)
	return id
}

func loads(t *testing.T, dir string, want *Identity) {
	t.Helper()
	got, err := LoadMSP(dir, "org1")
	check(t, err)
	if !got.Cert.Equal(want.Cert) || !got.Key.Equal(want.Key) {
		t.Errorf("loaded the certificate that expires %s", got.Cert.NotAfter)
	}
}

func TestIssuedCertificateChainsToItsAuthorityOnly(t *testing.T) {
	dir := t.TempDir()
	id := issued(t, newCA(t, dir), time.Hour)
	if got := id.Cert.Subject.String(); got != "CN=user1@org1,OU=client,O=org1" || id.Cert.IsCA {
		t.Errorf("the subject is %s", got)
	}
	for ca, want := range map[*CA]bool{newCA(t, dir): true, newCA(t, t.TempDir()): false} {
		roots := x509.NewCertPool()
		roots.AddCert(ca.Cert)
		if _, err := id.Cert.Verify(x509.VerifyOptions{Roots: roots, DNSName: "127.0.0.1"}); (err == nil) != want {
			t.Errorf("its own authority: %t, and verifying gives %v", want, err)
		}
	}
}

func TestAuthorityWithoutItsKeyIsNotMadeAnew(t *testing.T) {
	dir := t.TempDir()
	newCA(t, dir)
	check(t, os.RemoveAll(filepath.Join(dir, "keystore")))
	if _, err := OpenCA(dir, "org1"); !fault.Is(err, fault.Invalid) {
		t.Errorf("got %v", err)
	}
}

func TestRenewalAlwaysLeavesAMatchingPair(t *testing.T) {
	ca, dir := newCA(t, t.TempDir()), t.TempDir()
	old, renewed := issued(t, ca, time.Hour), issued(t, ca, 2*time.Hour)
	check(t, ca.WriteMSP(dir, old))
	check(t, renewed.Save(dir))
	loads(t, dir, renewed)
	check(t, durable.WriteFile(filepath.Join(dir, certFile), old.CertPEM())) // as if cut off after the key
	loads(t, dir, old)
	check(t, durable.WriteFile(filepath.Join(dir, "signcerts", "other.pem"), renewed.CertPEM()))
	loads(t, dir, renewed)
}

func TestLoadTakesOtherToolsFiles(t *testing.T) {
	id, dir := issued(t, newCA(t, t.TempDir()), time.Hour), t.TempDir()
	der, err := x509.MarshalECPrivateKey(id.Key)
	check(t, err)
	cert := filepath.Join(dir, "signcerts", "User1-cert.pem")
	check(t, durable.WriteFile(cert, []byte("\ufeff"+strings.ReplaceAll(string(id.CertPEM()), "\n", "\r\n"))))
	check(t, durable.WriteFile(filepath.Join(dir, "keystore", "notes"), []byte("not a key")))
	if _, err := LoadMSP(dir, "org1"); !fault.Is(err, fault.Invalid) || !strings.Contains(err.Error(), "keystore") {
		t.Errorf("with no key: %v", err)
	}
	key := filepath.Join(dir, "keystore", "priv_sk")
	check(t, durable.WriteFile(key, pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: der})))
	loads(t, dir, id)
	if got, err := ReadCertificate(cert); err != nil || !got.Equal(id.Cert) {
		t.Errorf("reading the certificate: %v", err)
	}
	if _, err := ReadCertificate(key); !fault.Is(err, fault.Invalid) {
		t.Errorf("reading a key as a certificate: %v", err)
	}
}

func TestPublicFolderHoldsNoIdentity(t *testing.T) {
	dir := t.TempDir()
	check(t, newCA(t, t.TempDir()).WriteMSP(dir, nil))
	entries, err := os.ReadDir(dir)
	check(t, err)
	if _, err := LoadMSP(dir, "org1"); !fault.Is(err, fault.Invalid) || slices.ContainsFunc(entries, func(e os.DirEntry) bool { return e.Name() == "keystore" }) {
		t.Errorf("it holds %v, and loading gives %v", entries, err)
	}
}

func TestExpiry(t *testing.T) {
	ca := newCA(t, t.TempDir())
	check(t, CheckExpiry(issued(t, ca, time.Hour).Cert))
	if err := CheckExpiry(issued(t, ca, -time.Minute).Cert); !fault.Is(err, fault.Denied) || !strings.Contains(err.Error(), "member renew") {
		t.Errorf("an expired certificate gives %v", err)
	}
}
