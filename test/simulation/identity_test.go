package simulation

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"math/big"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
)

// epoch is when every history starts, as does every synctest bubble.
var epoch = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)

// identity is a member's or a node's certificate. It follows from the name alone.
type identity struct {
	pki.Identity
	id      string
	creator []byte
}

func (i *identity) name() string { return i.id }

// identities spares each history the cost of making them again.
var identities = map[string]*identity{}

func identityOf(id, org string, role pki.Role) *identity {
	if identities[id] != nil {
		return identities[id]
	}
	secret := sha256.Sum256([]byte(id))
	key := must(ecdsa.ParseRawPrivateKey(elliptic.P256(), secret[:]))
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1),
		Subject:      pkix.Name{CommonName: id, OrganizationalUnit: []string{string(role)}},
		NotBefore:    epoch,
		NotAfter:     epoch.Add(pki.Lifetime),
	}
	// With no source of randomness, signatures are those of RFC 6979.
	der := must(x509.CreateCertificate(nil, template, template, key.Public(), key))
	i := &identity{id: id, Identity: pki.Identity{Org: org, Cert: must(x509.ParseCertificate(der)), Key: key}}
	i.creator = must(proto.Marshal(&msp.SerializedIdentity{Mspid: org, IdBytes: i.CertPEM()}))
	identities[id] = i
	return i
}

func (i *identity) sign(digest record.Hash) []byte {
	return must(i.Key.Sign(nil, digest[:], crypto.SHA256))
}

// must is for errors that only a fault in the simulator could cause.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
