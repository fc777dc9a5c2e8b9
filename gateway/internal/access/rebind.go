package access

import (
	"context"
	"crypto/x509"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/authority"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nested"
	"github.com/decstore/decstore/internal/record"
)

// Channel is a ledger that also gives its configuration.
type Channel interface {
	call.Ledger
	ChannelConfig(ctx context.Context) (*common.Config, error)
}

// Rebind gives a member the subject of cert. The chaincode cannot tell whether Fabric will
// accept that certificate, so it is checked here: a wrong one would lock the member out.
func Rebind(ctx context.Context, l Channel, member string, cert *x509.Certificate) error {
	org, err := record.OrgOf(member)
	if err != nil {
		return err
	}
	if cert == nil {
		return fault.New(fault.Invalid, "no certificate is given")
	}
	if time.Now().After(cert.NotAfter) {
		return fault.New(fault.Invalid, "the new certificate expired on %s", cert.NotAfter.Format(time.DateOnly))
	}
	// A channel may hide its configuration, and that must not rule rebinding out.
	config, _ := l.ChannelConfig(ctx)
	if issuer := authority.Members(new(nested.Decoder), config)[org]; issuer != nil {
		if err := issuer.Vouch(cert); err != nil {
			return fault.New(fault.Invalid, "the new certificate of %s %w", member, err)
		}
	}
	return call.Submit(ctx, l, record.RebindMember, record.Rebinding{Member: member, Certificate: cert.Raw})
}
