package rest

import (
	"cmp"
	"context"
	"time"

	"github.com/decstore/decstore/gateway/internal/activity"
	"github.com/decstore/decstore/internal/fault"
)

const indexEvery = time.Minute

func inbox(r request) error { return r.reply(r.client.Inbox(r.ctx)) }

func markSeen(r request) error {
	var body struct {
		Path    string
		Through uint64
	}
	if err := r.decode(&body); err != nil {
		return err
	}
	return r.done(r.client.MarkSeen(r.ctx, cmp.Or(body.Path, "/"), body.Through))
}

// keepIndex reads new blocks into the inboxes' index until ctx ends, so that nobody waits for
// a night's worth. It does nothing on a gateway where no inbox has ever been opened.
func (s *server) keepIndex(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(indexEvery):
		}
		if !(activity.Index{Dir: s.dir}).Exists() {
			continue
		}
		for _, member := range s.dir.Members() {
			err := s.indexAs(ctx, member)
			if fault.Is(err, fault.Denied, fault.Invalid) {
				continue // another identity may do
			}
			if err != nil && ctx.Err() == nil {
				s.log.Warn("the inboxes are falling behind", "why", err.Error())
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
	index := activity.Index{Dir: s.dir, Chain: activity.ChainOf(l, conn.Chaincode)}
	for done := false; !done && err == nil; {
		done, err = index.CatchUp(ctx, time.Second)
	}
	return err
}
