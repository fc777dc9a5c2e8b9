// Package notify sends the news in members' inboxes by e-mail, to those who have asked for it.
package notify

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"
	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/profile"
)

const (
	// maxOrgMails is how many e-mails to one member an organisation can cause in a day.
	maxOrgMails = 8
	day         = 24 * time.Hour

	// One member's inbox may be slow, and must not hold up the others'.
	parallelMembers = 4
	memberTimeout   = time.Minute

	sentFormat = 1
	sentFile   = "mailed.json"
)

// Notifier sends e-mail for the members of a folder.
type Notifier struct {
	Dir   profile.Dir
	Inbox func(ctx context.Context, member string) (gateway.Inbox, error)
	Send  func(context.Context, Message) error
	// URL is the gateway's.
	URL   string
	Every time.Duration
	Log   *slog.Logger
}

// Run looks at the inboxes until ctx ends. News that could not be sent is tried in the next round.
func (n *Notifier) Run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(n.Every):
		}
		var round errgroup.Group
		round.SetLimit(parallelMembers)
		for _, member := range n.Dir.Members() {
			round.Go(func() error {
				err := n.serve(ctx, member)
				// A revoked member is refused every time, and an operator can do nothing about it.
				if err != nil && ctx.Err() == nil && !fault.Is(err, fault.Denied) {
					n.Log.Warn("an e-mail was not sent", "member", member, "why", err.Error())
				}
				return nil
			})
		}
		_ = round.Wait() // none fails
	}
}

// sent is what a member has been told.
type sent struct {
	Format int `json:"format"`
	// Through is that of the last inbox that was sent.
	Through uint64 `json:"through"`
	// Caused holds the times of the last day's e-mails, by the organisations whose news they had.
	Caused map[string][]time.Time `json:"caused"`
}

func (n *Notifier) serve(ctx context.Context, member string) error {
	wish, err := WishOf(n.Dir, member)
	if err != nil || wish.Address == "" {
		return err
	}
	folder, err := n.Dir.Member(member)
	if err != nil {
		return err
	}
	lock := flock.New(folder.Path("mail.lock"))
	defer lock.Close()
	if mine, err := lock.TryLock(); !mine {
		return err // another gateway of the same folder is at it
	}
	before := sent{Format: sentFormat}
	if err := durable.ReadJSON(folder.Path(sentFile), sentFormat, &before); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, memberTimeout)
	defer cancel()
	inbox, err := n.Inbox(ctx, member)
	if err != nil || inbox.CatchingUp {
		return err
	}
	news, after := choose(inbox, before, time.Now())
	if len(news) == 0 {
		return nil
	}
	if err := n.Send(ctx, compose(member, wish, news, n.URL)); err != nil {
		return err
	}
	n.Log.Info("sent an e-mail", "member", member, "items", len(news))
	return durable.WriteJSON(folder.Path(sentFile), after)
}

// choose returns the items that are due to be sent, and the record to keep once they are. News
// from an organisation that has used up its day waits, or goes with another's.
func choose(inbox gateway.Inbox, before sent, now time.Time) (news []gateway.InboxItem, after sent) {
	after = sent{Format: sentFormat, Through: inbox.Through, Caused: map[string][]time.Time{}}
	for org, times := range before.Caused {
		recent := slices.DeleteFunc(slices.Clone(times), func(t time.Time) bool { return now.Sub(t) >= day })
		if len(recent) > 0 {
			after.Caused[org] = recent
		}
	}
	causes := map[string]bool{}
	for _, item := range inbox.Items {
		if item.Block < before.Through || (!item.Unseen && item.New == 0) {
			continue
		}
		news = append(news, item)
		if org := orgBehind(item); len(after.Caused[org]) < maxOrgMails {
			causes[org] = true
		}
	}
	if len(causes) == 0 {
		return nil, before
	}
	for org := range causes {
		after.Caused[org] = append(after.Caused[org], now)
	}
	return news, after
}

// orgBehind returns the organisation that made an item's latest news.
func orgBehind(item gateway.InboxItem) string {
	by := item.By
	if len(item.Latest) > 0 {
		by = item.Latest[0].By
	}
	_, org, _ := strings.Cut(by, "@")
	return org
}
