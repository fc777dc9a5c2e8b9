package embedded

import (
	"crypto/ecdsa"
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/hyperledger/fabric-gateway/pkg/identity"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/pki"
)

// member is a certificate that its organisation's CA issued. It may have expired.
type member struct {
	org  string
	cert *x509.Certificate
	key  *ecdsa.PublicKey
}

func (m *member) expired() bool { return time.Now().After(m.cert.NotAfter) }

// members checks identities as Fabric's MSP does, with node roles turned on.
type members struct {
	roots map[string]*x509.CertPool
	known *lru.Cache[string, *member] // by serialized identity
}

func newMembers(orgs map[string]*x509.Certificate) (*members, error) {
	roots := map[string]*x509.CertPool{}
	for org, ca := range orgs {
		roots[org] = x509.NewCertPool()
		roots[org].AddCert(ca)
	}
	known, err := lru.New[string, *member](1024)
	return &members{roots, known}, err
}

func (ms *members) identify(creator []byte) (*member, error) {
	if m, ok := ms.known.Get(string(creator)); ok {
		return m, nil
	}
	var id msp.SerializedIdentity
	if err := proto.Unmarshal(creator, &id); err != nil {
		return nil, errors.New("the creator is malformed")
	}
	roots, ok := ms.roots[id.GetMspid()]
	if !ok {
		return nil, fmt.Errorf("the organisation %q is unknown", id.GetMspid())
	}
	cert, err := identity.CertificateFromPEM(id.GetIdBytes())
	if err != nil {
		return nil, errors.New("the creator's certificate is malformed")
	}
	// Expiry is checked apart, so that this verdict can be cached.
	options := x509.VerifyOptions{Roots: roots, CurrentTime: cert.NotBefore.Add(time.Second), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}}
	if _, err := cert.Verify(options); err != nil {
		return nil, fmt.Errorf("the certificate is not from the CA of %s", id.GetMspid())
	}
	key, ok := cert.PublicKey.(*ecdsa.PublicKey)
	if !ok || cert.IsCA || roles(cert) != 1 {
		return nil, errors.New("the certificate must have an ECDSA key and exactly one role, and not be a CA's")
	}
	m := &member{id.GetMspid(), cert, key}
	ms.known.Add(string(creator), m)
	return m, nil
}

func roles(cert *x509.Certificate) (n int) {
	for _, unit := range cert.Subject.OrganizationalUnit {
		switch pki.Role(unit) {
		case pki.Client, pki.Admin, pki.Peer, pki.Orderer:
			n++
		}
	}
	return n
}

// verify returns the member who signed the concatenation of the parts.
func (ms *members) verify(creator, signature []byte, parts ...[]byte) (*member, error) {
	m, err := ms.identify(creator)
	if err != nil {
		return nil, err
	}
	// Of the two forms of each signature, Fabric accepts the one with the lower S.
	var pair struct{ R, S *big.Int }
	_, err = asn1.Unmarshal(signature, &pair)
	if err != nil || pair.S.Lsh(pair.S, 1).Cmp(m.key.Params().N) > 0 || !ecdsa.VerifyASN1(m.key, hashOf(parts...), signature) {
		return nil, errors.New("the signature is not valid")
	}
	return m, nil
}

// signer is the ledger's own identity.
type signer struct {
	creator    []byte // serialized
	signDigest identity.Sign
}

func newSigner(id *pki.Identity) (*signer, error) {
	creator, err := proto.Marshal(&msp.SerializedIdentity{Mspid: id.Org, IdBytes: id.CertPEM()})
	if err != nil {
		return nil, err
	}
	sign, err := identity.NewPrivateKeySign(id.Key)
	return &signer{creator, sign}, err
}

// sign signs the concatenation of the parts.
func (s *signer) sign(parts ...[]byte) ([]byte, error) { return s.signDigest(hashOf(parts...)) }
