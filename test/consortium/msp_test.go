package consortium

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

// certify issues a signing certificate as Fabric's tools do: with no host names
// and no extended key usage.
func certify(t *testing.T, ca *pki.CA, subject []byte, issued time.Time) *pki.Identity {
	key := harness.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(t)
	template := &x509.Certificate{
		RawSubject: subject, NotBefore: issued, NotAfter: issued.Add(365 * day),
		KeyUsage: x509.KeyUsageDigitalSignature, BasicConstraintsValid: true,
	}
	der := harness.Must(x509.CreateCertificate(rand.Reader, template, ca.Cert, &key.PublicKey, ca.Key))(t)
	return &pki.Identity{Org: ca.Org, Cert: harness.Must(x509.ParseCertificate(der))(t), Key: key}
}

func subject(t *testing.T, name string, units ...string) []byte {
	return harness.Must(asn1.Marshal(pkix.Name{CommonName: name, OrganizationalUnit: units, Country: []string{"US"}}.ToRDNSequence()))(t)
}

func writeFiles(t *testing.T, dir string, files map[string][]byte) string {
	for name, data := range files {
		harness.Check(t, durable.WriteFile(filepath.Join(dir, name), data))
	}
	return dir
}

func writeLikeCryptogen(t *testing.T, dir string, ca *pki.CA, id *pki.Identity) string {
	return writeFiles(t, dir, map[string][]byte{
		"signcerts/" + id.Cert.Subject.CommonName + "-cert.pem": id.CertPEM(),
		"keystore/priv_sk":                           harness.Must(id.KeyPEM())(t),
		"cacerts/ca.org1.example.com-cert.pem":       ca.CertPEM(),
		"tlscacerts/tlsca.org1.example.com-cert.pem": ca.CertPEM(),
	})
}

// writeLikeFabricCA leaves the keys of earlier enrolments in the keystore.
func writeLikeFabricCA(t *testing.T, dir string, ca *pki.CA, id *pki.Identity) string {
	harness.Check(t, os.MkdirAll(filepath.Join(dir, "user"), 0o700))
	return writeFiles(t, dir, map[string][]byte{
		"signcerts/cert.pem": id.CertPEM(),
		fmt.Sprintf("keystore/%x_sk", sha256.Sum256(id.Cert.RawSubjectPublicKeyInfo)): harness.Must(id.KeyPEM())(t),
		"cacerts/localhost-7054.pem": ca.CertPEM(),
		"IssuerPublicKey":            {10, 2, 0xff},
	})
}

func TestConnectTakesTheFoldersOfFabricsTools(t *testing.T) {
	parallel(t)
	n := harness.Start(t, network.Options{Nodes: 3})
	ca := harness.Must(pki.OpenCA(filepath.Join(n.Dir(), "authorities", "org1"), "org1"))(t)
	peer := harness.Must(profile.Dir(n.Dir()).Connection())(t).Peers[0].Address
	dir, earlier := t.TempDir(), time.Now().Add(-time.Hour)
	run := func(want string, args ...string) {
		t.Helper()
		if r := harness.Command(t, dir, strings.NewReader("content"), args...); r.Code != 0 || !strings.Contains(r.Stdout+r.Stderr, want) {
			t.Fatalf("decstore %q gives %+v, want %q", args, r, want)
		}
	}

	admin := writeLikeCryptogen(t, t.TempDir(), ca, certify(t, ca, subject(t, "Boss@org1.example.com", "admin"), earlier))
	run("connected as Boss@org1", "connect", "--org", "org1", "--peer", "grpcs://"+peer, "--msp", admin)
	run("", "role", "create", "staff@org1")

	alice := subject(t, "alice", "client", "org1", "department1")
	msp := writeLikeFabricCA(t, t.TempDir(), ca, certify(t, ca, alice, earlier))
	exits(t, harness.Command(t, t.TempDir(), nil, "connect", "--org", "org1", "--peer", peer, "--msp", msp), 2, "--tls-root org1=FILE")
	exits(t, harness.Command(t, dir, nil, "member", "add", "--msp", filepath.Dir(msp)), 2, "not an MSP folder")
	run("enrolled alice@org1", "member", "add", "--msp", msp)
	run("", "--as", "alice@org1", "space", "create", "alice")
	run("", "--as", "alice@org1", "put", "-", "/alice/file")

	writeLikeFabricCA(t, msp, ca, certify(t, ca, alice, earlier.Add(time.Minute)))
	run("renewed the certificate of alice@org1", "member", "renew", "--msp", msp)
	run("content", "--as", "alice@org1", "get", "/alice/file", "-")

	// Neither of these is a renewal, and each must leave the working identity in place.
	namesake := writeLikeFabricCA(t, t.TempDir(), ca, certify(t, ca, subject(t, "alice", "client", "org1", "department2"), earlier.Add(2*time.Minute)))
	exits(t, harness.Command(t, dir, nil, "member", "renew", "--msp", namesake), 4, "another subject")
	stranger := harness.Must(pki.OpenCA(t.TempDir(), "org1"))(t)
	foreign := writeLikeFabricCA(t, t.TempDir(), stranger, certify(t, stranger, alice, earlier.Add(3*time.Minute)))
	exits(t, harness.Command(t, dir, nil, "member", "renew", "--msp", foreign), 4, "does not accept this identity")
	run("content", "--as", "alice@org1", "get", "/alice/file", "-")
}
