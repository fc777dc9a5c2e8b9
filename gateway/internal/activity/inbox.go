package activity

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
)

const (
	// inboxPatience is how long a listing reads blocks before it answers with what it has.
	inboxPatience = 3 * time.Second
	// maxOrgItems is how many items the shares of one organisation take in an inbox.
	maxOrgItems = 100
)

// Inbox is what has been shared with one member.
type Inbox struct {
	Index  Index
	Survey Surveyor
	// Folder is the member's, and keeps what it has seen.
	Folder profile.Member
}

// Listing is an inbox at one time.
type Listing struct {
	Items []Item
	// Through is how many blocks it takes into account.
	Through    uint64
	CatchingUp bool
	// LeftOut counts the items that did not fit, by the organisation that shared them.
	LeftOut map[string]int
}

// Item is a grant, and what is new under it.
type Item struct {
	access.Held
	// Name is the path to show.
	Name string
	// By and Time are unknown for a grant from before the blocks that have been read.
	By          string
	Time        time.Time
	Own, Unseen bool
	New         int
	More        bool
	Latest      []File
	// Block holds the latest news of it.
	Block uint64

	org string
}

// File is a file that someone else has put.
type File struct {
	Path string
	By   string
	Time time.Time
	Size int64
}

// List returns the member's grants, newest news first.
func (in *Inbox) List(ctx context.Context) (Listing, error) {
	// The index is read second, so that it has every grant of the reach.
	reach, err := in.Survey(ctx)
	if err != nil {
		return Listing{}, err
	}
	caughtUp, err := in.Index.CatchUp(ctx, inboxPatience)
	if err != nil {
		return Listing{}, err
	}
	seen, err := readMarks(in.Folder)
	if err != nil {
		return Listing{}, err
	}
	listing := Listing{CatchingUp: !caughtUp}
	err = in.Index.view(func(t *tables) {
		var at progress
		t.get(progressKey, &at)
		listing.Through = at.Blocks
		for _, s := range reach.spaces {
			for _, grant := range s.grants() {
				item := reach.itemOf(t, s, grant, seen.of(grant.Opaque))
				if item.Name != "" && (!item.Own || item.New > 0) {
					listing.Items = append(listing.Items, item)
				}
			}
		}
	})
	listing.trim()
	return listing, err
}

func (r Reach) itemOf(t *tables, s space, grant access.Held, seen uint64) Item {
	given, known := t.given(r.member, grant)
	sharer := cmp.Or(given.By, s.creator)
	item := Item{Held: grant, Name: r.reveal(grant.Opaque), By: given.By, Time: given.Time, Block: given.Block, Own: sharer == r.member}
	item.org, _ = record.OrgOf(sharer)
	item.Unseen = known && !item.Own && given.Block >= seen

	found := t.newsOf(grant.Opaque, r.member, max(seen, given.Block))
	item.New = found.count
	item.More = found.more
	for _, a := range found.latest {
		item.Block = max(item.Block, a.Block)
		if path := r.reveal(a.Path); path != "" {
			item.Latest = append(item.Latest, File{Path: path, By: a.By, Time: a.Time, Size: a.Size})
		}
	}
	return item
}

// given says who brought a grant to a member: by making it, or by adding the member to its role later.
func (t *tables) given(member string, grant access.Held) (s stamp, known bool) {
	known = t.get(grantKey(grant.Via, grant.Opaque), &s)
	var joined stamp
	if t.get(grantKey(member, grant.Via), &joined) && joined.Block >= s.Block {
		return joined, true
	}
	return s, known
}

// NeedsLook reports whether an item has something that the member has not seen.
func (i Item) NeedsLook() bool { return i.Unseen || i.New > 0 }

// trim gives each organisation its own share of the listing, in which what is unseen goes first.
func (l *Listing) trim() {
	newestFirst := func(a, b Item) int { return cmp.Or(cmp.Compare(b.Block, a.Block), strings.Compare(a.Name, b.Name)) }
	slices.SortFunc(l.Items, newestFirst)
	var kept []Item
	counts := map[string]int{}
	for _, wanted := range []bool{true, false} {
		for _, item := range l.Items {
			if item.NeedsLook() != wanted {
				continue
			}
			counts[item.org]++
			if counts[item.org] <= maxOrgItems {
				kept = append(kept, item)
			}
		}
	}
	slices.SortFunc(kept, newestFirst)
	l.Items = kept
	l.LeftOut = map[string]int{}
	for org, count := range counts {
		if count > maxOrgItems {
			l.LeftOut[org] = count - maxOrgItems
		}
	}
}
