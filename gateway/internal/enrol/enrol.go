// Package enrol makes new members with an organisation's issuing authority. It never
// returns a member that existed before.
package enrol

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
)

// ErrTaken says that a name is, or once was, another member's.
var ErrTaken = errors.New("the name is taken")

// Issuer makes members in a gateway's folder.
type Issuer struct {
	Dir profile.Dir
	// Authority is the folder of the authority of Dir's own organisation. Without one, and for
	// other organisations, those of a local network are used.
	Authority string
}

// Check fails unless the issuer can make members of an organisation.
func (i Issuer) Check(org string) error {
	_, err := i.authority(org)
	return err
}

func (i Issuer) authority(org string) (*pki.CA, error) {
	conn, err := i.Dir.Connection()
	if err != nil {
		return nil, err
	}
	if i.Authority != "" && org == conn.Org {
		return pki.LoadCA(i.Authority, org)
	}
	local := i.Dir.Path("authorities", org)
	if _, err := os.Stat(local); err != nil {
		return nil, fault.New(fault.Conflict, "this gateway has no --authority that issues certificates for %s", org)
	}
	return pki.LoadCA(local, org)
}

// Add issues an identity for NAME@ORG and enrols it.
func (i Issuer) Add(ctx context.Context, name string, role pki.Role) (gateway.Member, error) {
	return i.add(ctx, name, role, checkFree)
}

// nameCheck fails with ErrTaken for a name that must not be given. l calls as the new identity.
type nameCheck func(ctx context.Context, l *ledger.Client, name string) error

func (i Issuer) add(ctx context.Context, name string, role pki.Role, check nameCheck) (gateway.Member, error) {
	folder, err := i.Dir.Member(name)
	if err != nil {
		return gateway.Member{}, err
	}
	ca, err := i.authority(folder.Org)
	if err != nil {
		return gateway.Member{}, err
	}
	expires := time.Now().Add(min(pki.Lifetime, time.Until(ca.Cert.NotAfter)))
	id, err := ca.Issue(folder.Name, role, expires)
	if err != nil {
		return gateway.Member{}, err
	}
	if err := i.askLedger(ctx, folder.Name, id, check); err != nil {
		return gateway.Member{}, err
	}
	if err := i.claim(folder); err != nil {
		return gateway.Member{}, err
	}
	if err := id.Save(folder.MSP()); err != nil {
		return gateway.Member{}, errors.Join(err, os.RemoveAll(folder.Path()))
	}
	client, err := gateway.Enrol(ctx, string(i.Dir), folder.Name)
	// After any other failure the member may be on the ledger, and its key cannot be made again.
	if fault.Is(err, fault.Denied, fault.Conflict, fault.Invalid) {
		err = errors.Join(err, os.RemoveAll(folder.Path()))
	}
	if err != nil {
		return gateway.Member{}, err
	}
	defer client.Close()
	return client.Self(ctx)
}

func (i Issuer) askLedger(ctx context.Context, name string, id *pki.Identity, check nameCheck) error {
	conn, err := i.Dir.Connection()
	if err != nil {
		return err
	}
	l, err := ledger.Dial(conn.Config, id)
	if err != nil {
		return err
	}
	defer l.Close()
	return check(ctx, l, name)
}

// checkFree asks the ledger about the name, and about the subject, which may have been
// rebound to a member of another name.
func checkFree(ctx context.Context, l *ledger.Client, name string) error {
	_, err := access.Standing(ctx, l, name)
	if err == nil {
		return fault.New(fault.Conflict, "%w: there is a member %s already", ErrTaken, name)
	}
	if !fault.Is(err, fault.NotFound) {
		return fault.New(fault.KindOf(err), "asking the ledger with a certificate from the gateway's authority: %w", err)
	}
	known, err := call.Ask(ctx, l, record.Identify, record.None{})
	if fault.Is(err, fault.Denied) || (err == nil && known.Name != name) {
		return fault.New(fault.Conflict, "%w: a certificate for %s would be another member's", ErrTaken, name)
	}
	return err
}

// claim creates a member's folder, which only one caller of any process can do.
func (i Issuer) claim(folder profile.Member) error {
	if err := os.MkdirAll(i.Dir.Path("members"), 0o700); err != nil {
		return err
	}
	err := os.Mkdir(folder.Path(), 0o700)
	if errors.Is(err, fs.ErrExist) {
		return fault.New(fault.Conflict, "%w: the gateway holds keys for %s; if enrolling it was cut short, its operator can finish with `decstore member add --msp DIR/members/%[2]s/msp`",
			ErrTaken, folder.Name)
	}
	return err
}
