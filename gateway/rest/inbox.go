package rest

import (
	"cmp"
)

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
