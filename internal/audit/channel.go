package audit

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	"google.golang.org/protobuf/proto"

	"github.com/decstore/decstore/internal/nested"
)

// knownSigners is how many verified certificates are remembered.
const knownSigners = 4096

// capacity is what someone signs as.
type capacity int

const (
	asMember capacity = iota
	asEndorser
	asOrderer
)

// channel is who may sign, according to one configuration block.
type channel struct {
	name              string
	members, orderers map[string]*authority // by MSP id
	consenters        map[uint32][]byte     // the identities that BFT signatures name by number
	known             *lru.Cache[signer, *x509.Certificate]
}

type signer struct {
	as       capacity
	identity string
}

// authority is one organisation's certificate authorities.
type authority struct {
	roots, intermediates *x509.CertPool
	revocations          []*x509.RevocationList
	// servers are the units that mark peers and orderers, if the organisation marks them.
	servers []string
}

func parseChannel(tx *transaction) (*channel, error) {
	var d nested.Decoder
	groups := nested.Decode[common.ConfigEnvelope](&d, tx.payload.GetData()).GetConfig().GetChannelGroup().GetGroups()
	c := &channel{
		name: tx.channel.GetChannelId(), consenters: map[uint32][]byte{},
		members: parseAuthorities(&d, groups["Application"]), orderers: parseAuthorities(&d, groups["Orderer"]),
	}
	for _, o := range nested.Decode[common.Orderers](&d, groups["Orderer"].GetValues()["Orderers"].GetValue()).GetConsenterMapping() {
		c.consenters[o.GetId()], _ = proto.Marshal(&msp.SerializedIdentity{Mspid: o.GetMspId(), IdBytes: o.GetIdentity()})
	}
	if d.Err != nil || len(c.orderers) == 0 {
		return nil, errors.New("its configuration cannot be decoded")
	}
	var err error
	c.known, err = lru.New[signer, *x509.Certificate](knownSigners)
	return c, err
}

func parseAuthorities(d *nested.Decoder, group *common.ConfigGroup) map[string]*authority {
	const x509Type = 0 // the other kind of MSP, Idemix, has no certificates
	found := map[string]*authority{}
	for _, org := range group.GetGroups() {
		outer := nested.Decode[msp.MSPConfig](d, org.GetValues()["MSP"].GetValue())
		if outer.GetType() != x509Type {
			continue
		}
		config := nested.Decode[msp.FabricMSPConfig](d, outer.GetConfig())
		a := &authority{roots: pool(config.GetRootCerts()), intermediates: pool(config.GetIntermediateCerts())}
		for _, data := range config.GetRevocationList() {
			if list, err := x509.ParseRevocationList(unwrapPEM(data)); err == nil {
				a.revocations = append(a.revocations, list)
			}
		}
		if units := config.GetFabricNodeOus(); units.GetEnable() {
			a.servers = []string{units.GetPeerOuIdentifier().GetOrganizationalUnitIdentifier(), units.GetOrdererOuIdentifier().GetOrganizationalUnitIdentifier()}
		}
		found[config.GetName()] = a
	}
	return found
}

func pool(certificates [][]byte) *x509.CertPool {
	p := x509.NewCertPool()
	for _, data := range certificates {
		p.AppendCertsFromPEM(data)
	}
	return p
}

func unwrapPEM(data []byte) []byte {
	if block, _ := pem.Decode(data); block != nil {
		return block.Bytes
	}
	return data
}

// verify checks a serialized identity's signature over the parts, run together.
func (c *channel) verify(as capacity, identity, signature []byte, parts ...[]byte) error {
	who := signer{as, string(identity)}
	cert, ok := c.known.Get(who)
	if !ok {
		var err error
		if cert, err = c.identify(as, identity); err != nil {
			return err
		}
		c.known.Add(who, cert)
	}
	good := false
	switch key := cert.PublicKey.(type) {
	case *ecdsa.PublicKey:
		digest := sum(parts...)
		good = ecdsa.VerifyASN1(key, digest[:], signature)
	case ed25519.PublicKey:
		good = ed25519.Verify(key, bytes.Join(parts, nil), signature)
	}
	if !good {
		return fmt.Errorf("the signature of %.80q is wrong", cert.Subject.CommonName)
	}
	return nil
}

func (c *channel) identify(as capacity, identity []byte) (*x509.Certificate, error) {
	var d nested.Decoder
	id := nested.Decode[msp.SerializedIdentity](&d, identity)
	cert, err := x509.ParseCertificate(unwrapPEM(id.GetIdBytes()))
	if d.Err != nil || err != nil {
		return nil, errors.New("the certificate cannot be decoded")
	}
	a := c.members[id.GetMspid()]
	if as == asOrderer {
		a = c.orderers[id.GetMspid()]
	}
	if a == nil {
		return nil, fmt.Errorf("the configuration does not let the organisation %.80q sign this", id.GetMspid())
	}
	if err := a.vouchFor(cert, as); err != nil {
		return nil, fmt.Errorf("the certificate of %.80q %w", cert.Subject.CommonName, err)
	}
	return cert, nil
}

// vouchFor judges a certificate as of its first second, so that history stays sound
// when certificates expire. No clock in a block could prove anything later.
func (a *authority) vouchFor(cert *x509.Certificate, as capacity) error {
	chains, err := cert.Verify(x509.VerifyOptions{
		Roots: a.roots, Intermediates: a.intermediates,
		CurrentTime: cert.NotBefore.Add(time.Second), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
	})
	if err != nil {
		return errors.New("was not issued by its organisation")
	}
	for chain := chains[0]; len(chain) > 1; chain = chain[1:] {
		if a.revoked(chain[0], chain[1]) {
			return errors.New("had been revoked")
		}
	}
	isServer := slices.ContainsFunc(cert.Subject.OrganizationalUnit, func(unit string) bool { return slices.Contains(a.servers, unit) })
	if as != asMember && a.servers != nil && !isServer {
		return errors.New("is neither a peer's nor an orderer's")
	}
	return nil
}

func (a *authority) revoked(cert, issuer *x509.Certificate) bool {
	named := func(e x509.RevocationListEntry) bool { return e.SerialNumber.Cmp(cert.SerialNumber) == 0 }
	return slices.ContainsFunc(a.revocations, func(list *x509.RevocationList) bool {
		return slices.ContainsFunc(list.RevokedCertificateEntries, named) && list.CheckSignatureFrom(issuer) == nil
	})
}
