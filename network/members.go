package network

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
)

// MemberOptions qualifies a member of a local network.
type MemberOptions struct {
	Admin, Auditor bool
	// ValidFor is the life of its certificate. Zero is ten years.
	ValidFor time.Duration
}

func roleOf(admin bool) pki.Role {
	if admin {
		return pki.Admin
	}
	return pki.Client
}

// enrol does whichever steps of adding a member are still to do.
func (l *Local) enrol(ctx context.Context, name string, opts MemberOptions) error {
	m, err := l.dir.Member(name)
	if err != nil {
		return err
	}
	if _, err := l.identity(m.MSP(), m.Org, m.Name, roleOf(opts.Admin), opts.ValidFor); err != nil {
		return err
	}
	if err := enrolIn(ctx, l.Dir(), name); err != nil || !opts.Auditor {
		return err
	}
	return l.as(ctx, "admin@"+m.Org, func(c *gateway.Client) error { return c.SetAuditor(ctx, name, true) })
}

func enrolIn(ctx context.Context, dir, name string) error {
	c, err := gateway.Enrol(ctx, dir, name)
	if err != nil {
		return err
	}
	// Other organisations' peers may have confirmed the enrolment. A query waits until the
	// member's own has it too, so that the next client finds the member.
	_, err = c.Self(ctx)
	return errors.Join(err, c.Close())
}

// createOwnSpace gives user1@org1 the space user1-org1, unless that name is taken.
func (l *Local) createOwnSpace(ctx context.Context, member string) error {
	return l.as(ctx, member, func(c *gateway.Client) error {
		if _, err := c.CreateSpace(ctx, strings.Replace(member, "@", "-", 1), gateway.SpaceOptions{}); !fault.Is(err, fault.Conflict) {
			return err
		}
		return nil
	})
}

// AddMember issues an identity for NAME@ORG and enrols it. A plain user also gets
// a space, named NAME-ORG.
func (l *Local) AddMember(ctx context.Context, name string, opts MemberOptions) error {
	m, err := l.dir.Member(name)
	if err != nil {
		return err
	}
	if _, err := l.ca(m.Org); err != nil {
		return err
	}
	err = l.as(ctx, "admin@"+m.Org, func(c *gateway.Client) error {
		members, err := c.Members(ctx)
		if slices.ContainsFunc(members, func(other gateway.Member) bool { return record.LedgerName(other.Name) == m.Name }) {
			return fault.New(fault.Conflict, "there is a member %s already", name)
		}
		return err
	})
	if err == nil {
		err = l.enrol(ctx, name, opts)
	}
	if err != nil || opts.Admin || opts.Auditor {
		return err
	}
	return l.createOwnSpace(ctx, record.ReadableName(m.Name))
}

// RenewMember gives a member a new certificate and signing key with the same
// subject, so it keeps its name, its grants and its decryption key.
func (l *Local) RenewMember(ctx context.Context, name string, validFor time.Duration) error {
	m, err := l.dir.Member(name)
	if err != nil {
		return err
	}
	if !m.Exists() {
		return fault.New(fault.NotFound, "%s holds no identity for %s", l.dir, name)
	}
	old, err := pki.LoadMSP(m.MSP(), m.Org)
	if err != nil {
		return err
	}
	ca, err := l.ca(m.Org)
	if err != nil {
		return err
	}
	renewed, err := ca.Renew(old.Cert, time.Now().Add(cmp.Or(validFor, pki.Lifetime)))
	if err != nil {
		return err
	}
	if err := renewed.Save(m.MSP()); err != nil {
		return err
	}
	return l.as(ctx, name, func(*gateway.Client) error { return nil }) // connecting records it
}
