package rest

import (
	"cmp"
	"context"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/internal/notify"
	"github.com/decstore/decstore/internal/fault"
)

// DefaultMailEvery is how often inboxes are looked at for e-mail, unless Mail says otherwise.
const DefaultMailEvery = 5 * time.Minute

// Mail lets people have their inboxes' news by e-mail, if they ask for it.
type Mail struct {
	// Server is smtp://[USER@]HOST[:PORT], which needs STARTTLS unless HOST is loopback, or
	// smtps:// for TLS from the start. The ports are 587 and 465 by default.
	Server string
	// Password is USER's.
	Password string
	// From is the sender's address, with or without a name.
	From string
	// Every is how often inboxes are looked at. It is at least a second, or 0 for the default.
	Every time.Duration
}

// Check refuses settings that are malformed, and contacts nobody.
func (m Mail) Check() error {
	_, err := m.sender()
	return err
}

func (m Mail) sender() (*notify.SMTP, error) {
	if m.Every != 0 && m.Every < time.Second {
		return nil, fault.New(fault.Invalid, "--mail-every must be at least 1s")
	}
	return notify.NewSMTP(m.Server, m.Password, m.From)
}

func (s *server) newNotifier(cfg Mail) (*notify.Notifier, error) {
	sender, err := cfg.sender()
	if err != nil {
		return nil, err
	}
	return &notify.Notifier{
		Dir: s.dir, Inbox: s.inboxOf, Send: sender.Send, URL: s.url, Every: cmp.Or(cfg.Every, DefaultMailEvery), Log: s.log,
	}, nil
}

// inboxOf is refused for a member that is not in good standing, as a request would be.
func (s *server) inboxOf(ctx context.Context, member string) (gateway.Inbox, error) {
	caller, err := s.gate.Admit(front.Credential{Member: member}, new(front.Trace))
	if err != nil {
		return gateway.Inbox{}, err
	}
	defer caller.Release()
	return caller.Client.Inbox(ctx)
}

func (s *server) mailWish(r request) error { return r.reply(notify.WishOf(s.dir, r.credential.Member)) }

func (s *server) startMail(r request) error {
	if s.notifier == nil {
		return fault.New(fault.Conflict, "this gateway sends no e-mail; its operator can name a server with --smtp")
	}
	var wish notify.Wish
	if err := r.decode(&wish); err != nil {
		return err
	}
	return r.reply(wish, notify.SetWish(s.dir, r.credential.Member, wish))
}

func (s *server) stopMail(r request) error {
	return r.done(notify.ClearWish(s.dir, r.credential.Member))
}
