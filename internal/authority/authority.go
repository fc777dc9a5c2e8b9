// Package authority judges certificates by a channel's configuration: by the certificate
// authorities and the revocation lists that it gives for each organisation.
package authority

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"

	"github.com/decstore/decstore/internal/nested"
)

// Authority is one organisation's certificate authorities.
type Authority struct {
	roots, intermediates *x509.CertPool
	revocations          []*x509.RevocationList
	// kept is the lists of the last configuration in which all could be parsed, if this is a later one.
	kept []*x509.RevocationList
	// unread is why some of its revocation lists are missing from revocations.
	unread error
	// servers are the units that mark peers and orderers, if the organisation marks them.
	servers []string
}

// Members returns the authorities of the organisations that may use a channel, by MSP id.
func Members(d *nested.Decoder, config *common.Config) map[string]*Authority {
	return Parse(d, config.GetChannelGroup().GetGroups()["Application"])
}

// Parse returns the authorities of the organisations in one group of a configuration, by MSP id.
func Parse(d *nested.Decoder, group *common.ConfigGroup) map[string]*Authority {
	const x509Type = 0 // the other kind of MSP, Idemix, has no certificates
	found := map[string]*Authority{}
	for _, org := range group.GetGroups() {
		outer := nested.Decode[msp.MSPConfig](d, org.GetValues()["MSP"].GetValue())
		if outer.GetType() != x509Type {
			continue
		}
		config := nested.Decode[msp.FabricMSPConfig](d, outer.GetConfig())
		a := &Authority{roots: pool(config.GetRootCerts()), intermediates: pool(config.GetIntermediateCerts())}
		for _, data := range config.GetRevocationList() {
			list, err := x509.ParseRevocationList(UnwrapPEM(data))
			if err != nil {
				a.unread = fmt.Errorf("a revocation list of %s cannot be parsed: %w", config.GetName(), err)
				continue
			}
			a.revocations = append(a.revocations, list)
		}
		if units := config.GetFabricNodeOus(); units.GetEnable() {
			a.servers = []string{units.GetPeerOuIdentifier().GetOrganizationalUnitIdentifier(), units.GetOrdererOuIdentifier().GetOrganizationalUnitIdentifier()}
		}
		found[config.GetName()] = a
	}
	return found
}

// Unread returns an error if the organisation has a revocation list that Vouch cannot go by.
// Parse does not fail for that, or one organisation could keep the others' lists from being read.
func (a *Authority) Unread() error { return a.unread }

// KeepRevocations adds the lists of the last configuration, up to the earlier one, in which all could
// be parsed. Keeping more would let an organisation fill every node's memory. It must come before any call of Vouch.
func (a *Authority) KeepRevocations(earlier *Authority) {
	a.kept = earlier.kept
	if earlier.unread == nil {
		a.kept = earlier.revocations
	}
	a.revocations = slices.Concat(a.revocations, a.kept)
}

func pool(certificates [][]byte) *x509.CertPool {
	p := x509.NewCertPool()
	for _, data := range certificates {
		p.AppendCertsFromPEM(data)
	}
	return p
}

// UnwrapPEM returns the DER in data, which may be PEM or DER.
func UnwrapPEM(data []byte) []byte {
	if block, _ := pem.Decode(data); block != nil {
		return block.Bytes
	}
	return data
}

// Vouch checks that the organisation issued a certificate and has not revoked it. An error
// is a phrase that follows "the certificate". As Fabric does, it judges the chain as of the
// certificate's first second, so that history stays sound when certificates expire.
func (a *Authority) Vouch(cert *x509.Certificate) error {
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
	return nil
}

func (a *Authority) revoked(cert, issuer *x509.Certificate) bool {
	named := func(e x509.RevocationListEntry) bool { return e.SerialNumber.Cmp(cert.SerialNumber) == 0 }
	return slices.ContainsFunc(a.revocations, func(list *x509.RevocationList) bool {
		return slices.ContainsFunc(list.RevokedCertificateEntries, named) && list.CheckSignatureFrom(issuer) == nil
	})
}

// MayServe reports whether a certificate may be a peer's or an orderer's.
func (a *Authority) MayServe(cert *x509.Certificate) bool {
	marksServer := func(unit string) bool { return slices.Contains(a.servers, unit) }
	return a.servers == nil || slices.ContainsFunc(cert.Subject.OrganizationalUnit, marksServer)
}
