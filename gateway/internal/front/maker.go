package front

import (
	"context"
	"fmt"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// makerEvery is how often a long request asks about the maker of its credential.
const makerEvery = 2 * time.Second

// madeForAnother reports whether an admin made the credential for a member other than itself.
func (c Credential) madeForAnother() bool {
	return c.Maker != "" && record.LedgerName(c.Maker) != record.LedgerName(c.Member)
}

// checkMaker fails if the credential was made for its member by someone who could not make it now.
func (g *Gate) checkMaker(credential Credential) error {
	if !credential.madeForAnother() {
		return nil
	}
	if err := g.pool.checkAdmin(record.LedgerName(credential.Maker)); err != nil {
		return fmt.Errorf("this credential lasts only while %s, who made it, is an admin: %w", credential.Maker, err)
	}
	return nil
}

// endWith makes the caller's transfers fail once check is denied. It repeats check in the
// background until the caller is released, so that a slow or absent ledger holds up no transfer.
func (c *Caller) endWith(check func() error) {
	watch, end := context.WithCancelCause(context.Background())
	go func() {
		for {
			select {
			case <-watch.Done():
				return
			case <-time.After(makerEvery):
			}
			if err := check(); fault.Is(err, fault.Denied) {
				end(err)
			}
		}
	}()
	recheck := c.recheck
	c.recheck = func() error {
		if err := context.Cause(watch); fault.Is(err, fault.Denied) {
			return err
		}
		return recheck()
	}
	release := c.Release
	c.Release = func() {
		end(nil)
		release()
	}
}
