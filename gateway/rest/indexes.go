package rest

import (
	"context"
	"time"

	"github.com/decstore/decstore/gateway/internal/activity"
	"github.com/decstore/decstore/gateway/internal/logindex"
	"github.com/decstore/decstore/internal/fault"
)

const indexEvery = time.Minute

// keepIndex reads new blocks into the indexes of the inboxes and of the audit log until ctx ends,
// so that nobody waits for a night's worth. It leaves alone an index that nobody has ever used.
func (s *server) keepIndex(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(indexEvery):
		}
		inboxes := activity.Index{Dir: s.dir}
		auditLog := logindex.Index{Dir: logindex.DirIn(s.dir)}
		if !inboxes.Exists() && !auditLog.Exists() {
			continue
		}
		for _, member := range s.dir.Members() {
			err := s.indexAs(ctx, member)
			if fault.Is(err, fault.Denied, fault.Invalid) {
				continue // another identity may do
			}
			if err != nil && ctx.Err() == nil {
				s.log.Warn("the inboxes or the audit index are falling behind", "why", err.Error())
			}
			break
		}
	}
}

func (s *server) indexAs(ctx context.Context, member string) error {
	conn, err := s.dir.Connection()
	if err != nil {
		return err
	}
	_, _, l, err := s.dir.Dial(member)
	if err != nil {
		return err
	}
	defer l.Close()
	inboxes := activity.Index{Dir: s.dir, Chain: activity.ChainOf(l, conn.Chaincode)}
	for done := !inboxes.Exists(); !done; {
		if done, err = inboxes.CatchUp(ctx, time.Second); err != nil {
			return err
		}
	}
	auditLog := logindex.Index{Dir: logindex.DirIn(s.dir), Chaincode: conn.Chaincode, Ledger: l}
	if !auditLog.Exists() {
		return nil
	}
	height, err := l.Height(ctx)
	if err != nil {
		return err
	}
	return auditLog.CatchUp(ctx, height)
}
