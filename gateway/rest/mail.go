package rest

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"strings"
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

// wishOf returns a member's wish, with the credential that made it. A wish ends with that
// credential, since the address may be its holder's.
func (s *server) wishOf(member string) (notify.Wish, front.Credential, error) {
	wish, err := notify.WishOf(s.dir, member)
	if err != nil || wish.Address == "" {
		return wish, front.Credential{}, err
	}
	credential, err := s.credentialByID(wish.Credential)
	if err == nil && credential.Member != member {
		return notify.Wish{}, front.Credential{}, notify.ClearWish(s.dir, member)
	}
	return wish, credential, err
}

// credentialByID returns one for no member if the token or the link has ended.
func (s *server) credentialByID(id string) (front.Credential, error) {
	if id, isPerson := strings.CutPrefix(id, personCredential); isPerson {
		p, err := s.people.read(id)
		return s.people.credential(p), err
	}
	f, err := s.tokens.read(id)
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return front.Credential{}, err
	case !time.Now().Before(f.Expires):
		return front.Credential{}, nil
	}
	return s.tokens.credential(f.SHA256)
}

// inboxOf is refused whenever a request with the credential that asked for e-mail would be.
func (s *server) inboxOf(ctx context.Context, member string) (gateway.Inbox, error) {
	wish, credential, err := s.wishOf(member)
	if err != nil || wish.Address == "" {
		return gateway.Inbox{}, err
	}
	caller, err := s.gate.Admit(credential, new(front.Trace))
	if err != nil {
		return gateway.Inbox{}, err
	}
	defer caller.Release()
	return caller.Client.Inbox(ctx)
}

func (s *server) mailWish(r request) error {
	wish, _, err := s.wishOf(r.credential.Member)
	return r.reply(wish, err)
}

func (s *server) startMail(r request) error {
	if s.notifier == nil {
		return fault.New(fault.Conflict, "this gateway sends no e-mail; its operator can name a server with --smtp")
	}
	var wish notify.Wish
	if err := r.decode(&wish); err != nil {
		return err
	}
	wish.Credential = r.credential.ID
	return r.reply(wish, notify.SetWish(s.dir, r.credential.Member, wish))
}

func (s *server) stopMail(r request) error {
	return r.done(notify.ClearWish(s.dir, r.credential.Member))
}
