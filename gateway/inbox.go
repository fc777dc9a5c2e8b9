package gateway

import (
	"context"
	"time"

	"github.com/decstore/decstore/gateway/internal/activity"
	"github.com/decstore/decstore/internal/record"
)

// Inbox is what has been shared with a member, and what is new in it.
type Inbox struct {
	// Count is how many of the items are unseen or have new files.
	Count int `json:"count"`
	// Items has the latest news first.
	Items []InboxItem `json:"items"`
	// Through is how many of the ledger's blocks it takes into account. Pass it to MarkSeen.
	Through uint64 `json:"through"`
	// CatchingUp says that there are more blocks to read. Each call reads on.
	CatchingUp bool `json:"catching_up,omitempty"`
	// LeftOut counts, for each organisation that has shared over 100 paths, those not in Items.
	LeftOut map[string]int `json:"left_out,omitempty"`
}

// InboxItem is one of the member's grants.
type InboxItem struct {
	Path  string `json:"path"`
	Right Right  `json:"right"`
	// Via is the role that holds the grant, unless the member itself does.
	Via     string    `json:"via,omitempty"`
	Expires time.Time `json:"expires,omitzero"`
	// By made the grant, or later added the member to Via. Time is by its clock. Both are
	// unknown if that is in a block that has not been read.
	By   string    `json:"by,omitempty"`
	Time time.Time `json:"time,omitzero"`
	// Own marks a grant that the member made itself, as to a space that it created. Such an
	// item is listed only while it has new files.
	Own bool `json:"own,omitempty"`
	// Unseen says that the grant came after the member last looked.
	Unseen bool `json:"unseen"`
	// New counts the files that others have put there since the grant, and since the member last
	// looked. More says that it stopped counting, at 1,000. Latest has up to 10, newest first.
	New    int         `json:"new"`
	More   bool        `json:"more,omitempty"`
	Latest []InboxFile `json:"latest"`
	// Block is the number of the block with the latest of this news.
	Block uint64 `json:"block"`
}

// InboxFile is a file that another member has put.
type InboxFile struct {
	Path string    `json:"path"`
	By   string    `json:"by"`
	Time time.Time `json:"time"`
	// Size is 0 for a file that was moved in from where nothing is shared.
	Size int64 `json:"size,omitempty"`
}

// Inbox lists what has been shared with the member. It keeps an index of the ledger's blocks
// in the client's folder, which the first calls take a while to make.
func (c *Client) Inbox(ctx context.Context) (Inbox, error) {
	listing, err := c.inbox.List(ctx)
	if err != nil {
		return Inbox{}, err
	}
	inbox := Inbox{Items: each(listing.Items, inboxItemOf), Through: listing.Through, CatchingUp: listing.CatchingUp, LeftOut: listing.LeftOut}
	for _, item := range listing.Items {
		if item.NeedsLook() {
			inbox.Count++
		}
	}
	return inbox, nil
}

func inboxItemOf(i activity.Item) InboxItem {
	item := InboxItem{
		Path: i.Name, Right: Right(i.Right.String()), Expires: i.Expires, By: record.ReadableName(i.By), Time: i.Time,
		Own: i.Own, Unseen: i.Unseen, New: i.New, More: i.More, Block: i.Block,
	}
	item.Latest = each(i.Latest, func(f activity.File) InboxFile {
		f.By = record.ReadableName(f.By)
		return InboxFile(f)
	})
	if record.IsRole(i.Via) {
		item.Via = i.Via
	}
	return item
}

// MarkSeen records that the member has looked at the inbox's items at or below a path, where "/"
// is all. What came after the Inbox with the given Through stays new; 0 is now. The marks are
// kept in the client's folder, and nobody else learns of them.
func (c *Client) MarkSeen(ctx context.Context, path string, through uint64) error {
	return c.inbox.MarkSeen(ctx, path, through)
}
