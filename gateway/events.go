package gateway

import (
	"context"
	"errors"
	"iter"
	"time"

	"github.com/decstore/decstore/gateway/internal/activity"
	"github.com/decstore/decstore/internal/record"
)

// Event is something that has happened to what a member may list.
type Event struct {
	// ID is what to pass to Events to go on after this one.
	ID string `json:"id"`
	// Type is what was done to Path: "put", "remove", "move" (to To), "mkdir", "restore", "purge",
	// "hold-set" or "hold-clear". A move of which the member may list one end is a "put" or a
	// "remove". The other types, to which a later release may add, are:
	//
	//	shared    Path was granted to the member, or to one of its roles
	//	access    its grants or roles changed in some other way
	//	missed    events were left out, so list again whatever matters
	//	position  nothing happened; it comes first, and after 15 s without an event
	Type string `json:"type"`
	// Time is by the clock of By, the member or the node that acted.
	Time    time.Time `json:"time,omitzero"`
	By      string    `json:"by,omitempty"`
	Path    string    `json:"path,omitempty"`
	To      string    `json:"to,omitempty"`
	Version int       `json:"version,omitempty"`
	Size    int64     `json:"size,omitempty"`
}

// Events yields, in the ledger's order, what happens after the event with the given ID, or
// from now on if that is empty. It names only paths that the member may list.
//
// After the first event it waits out a ledger that cannot be reached. It ends with an error
// when ctx does, the client is closed, or the member is revoked. Events are "missed" if they
// are over 10,000 blocks back, or if one organisation causes over 1,000 in a block.
func (c *Client) Events(ctx context.Context, after string) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(c.life, cancel)()
		stopped := errors.New("the caller has had enough")
		err := c.watcher.Watch(ctx, after, func(e activity.Event) error {
			e.By = record.ReadableName(e.By)
			if !yield(Event(e), nil) {
				return stopped
			}
			return nil
		})
		if !errors.Is(err, stopped) {
			yield(Event{}, err)
		}
	}
}
