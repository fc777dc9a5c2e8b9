package network

import (
	"context"
	"fmt"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
)

// Rebind has an admin rebind a member to the certificate in an MSP folder, which need not
// hold its key. If it does, and dir holds the member, the new identity also replaces the
// old one there, and Rebind reports true. Repeat an interrupted call to finish it.
func Rebind(ctx context.Context, admin *gateway.Client, dir, member, msp string) (installed bool, err error) {
	m, err := profile.Dir(dir).Member(member)
	if err != nil {
		return false, err
	}
	cert, err := pki.LoadCertificate(msp)
	if err != nil {
		return false, err
	}
	if err := admin.RebindMember(ctx, member, cert); err != nil {
		return false, err
	}
	id, noKey := pki.LoadMSP(msp, m.Org)
	if noKey != nil || !m.Exists() {
		return false, nil //nolint:nilerr // the member installs it on its own machine
	}
	err = id.Save(m.MSP())
	if err == nil {
		err = enrolIn(ctx, dir, m.Name)
	}
	if err != nil {
		return false, fmt.Errorf("%s is rebound, but has yet to run `decstore member renew --msp`: %w", member, err)
	}
	return true, nil
}
