// Package vouch holds callers and other nodes to the channel's configuration. The ledger
// records only a certificate's key, so without this a certificate that the channel has
// revoked since would go on working at the nodes.
package vouch

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"

	"github.com/decstore/decstore/internal/authority"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/nested"
	"github.com/decstore/decstore/storagenode/internal/loop"
)

const (
	// readEvery bounds how long a revocation takes to reach a node whose peer has it.
	readEvery    = 2 * time.Second
	verdictsKept = 4096
)

// Ledger gives the channel's configuration.
type Ledger interface {
	ChannelConfig(ctx context.Context) (*common.Config, error)
}

// Channel judges certificates by the last configuration that it could read. Until it has
// read one it refuses nothing, so that a channel whose ACLs hide the configuration still works.
type Channel struct {
	Ledger Ledger
	// OnChange is called after the configuration has changed.
	OnChange func()
	Log      *slog.Logger

	current atomic.Pointer[configuration]
	failing atomic.Bool
}

// configuration is one version of the channel's, with the verdicts reached under it.
type configuration struct {
	sequence uint64
	orgs     map[string]*authority.Authority
	verdicts *lru.Cache[claim, error]
	// unread names the organisations with a revocation list that cannot be parsed.
	unread error
}

// claim is a certificate, presented as one of an organisation.
type claim struct {
	org  string
	cert [sha256.Size]byte
}

// Run keeps the configuration up to date until ctx ends.
func (c *Channel) Run(ctx context.Context) {
	for loop.Sleep(ctx, readEvery) {
		c.Refresh(ctx)
	}
}

// Refresh reads the configuration once. It logs the first of a run of failures.
func (c *Channel) Refresh(ctx context.Context) {
	err := c.read(ctx)
	if !c.failing.Swap(err != nil) {
		loop.Warn(ctx, c.Log, "cannot read the channel's revocation lists", err)
	}
}

// Failing reports whether the last attempt to read the configuration failed, or left out
// a revocation list.
func (c *Channel) Failing() bool {
	config := c.current.Load()
	return c.failing.Load() || config != nil && config.unread != nil
}

func (c *Channel) read(ctx context.Context) error {
	config, err := c.Ledger.ChannelConfig(ctx)
	if err != nil {
		return err
	}
	// A peer that lags must not bring back a configuration from before a revocation.
	known := c.current.Load()
	if known != nil && config.GetSequence() <= known.sequence {
		return nil
	}
	var d nested.Decoder
	next := &configuration{sequence: config.GetSequence(), orgs: authority.Members(&d, config)}
	if d.Err != nil {
		return d.Err
	}
	next.noteUnread(known)
	next.verdicts, _ = lru.New[claim, error](verdictsKept) // fails only for a size of zero
	c.current.Store(next)
	if known != nil {
		c.OnChange()
	}
	loop.Warn(ctx, c.Log, "going without a revocation list", next.unread)
	return nil
}

// noteUnread finds the lists that cannot be parsed. Such a list may have replaced one that
// could, so its organisation keeps those of the earlier configuration, if there is one.
func (c *configuration) noteUnread(earlier *configuration) {
	for name, org := range c.orgs {
		if org.Unread() == nil {
			continue
		}
		c.unread = errors.Join(c.unread, org.Unread())
		if earlier != nil && earlier.orgs[name] != nil {
			org.KeepRevocations(earlier.orgs[name])
		}
	}
}

// Check refuses the certificate that a member or node has presented, unless its organisation
// issued it and has not revoked it. The issuer matters: whoever holds the key of a revoked
// certificate can make another for that key, with a serial number that no list names.
func (c *Channel) Check(name, org string, cert *x509.Certificate) error {
	config := c.current.Load()
	if config == nil {
		return nil
	}
	issuer := config.orgs[org]
	if issuer == nil {
		return fault.New(fault.Denied, "%s belongs to %s, which is not on the channel", name, org)
	}
	key := claim{org, sha256.Sum256(cert.Raw)}
	verdict, known := config.verdicts.Get(key)
	if !known {
		verdict = issuer.Vouch(cert)
		config.verdicts.Add(key, verdict)
	}
	if verdict != nil {
		return fault.New(fault.Denied, "by the channel's configuration, the certificate of %s %w", name, verdict)
	}
	// An authority drops expired certificates from its list, and one may share its key with a later one.
	if time.Now().After(cert.NotAfter) {
		return fault.New(fault.Denied, "the certificate of %s expired on %s", name, cert.NotAfter.Format(time.DateOnly))
	}
	return nil
}
