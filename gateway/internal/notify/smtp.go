package notify

import (
	"cmp"
	"context"
	netmail "net/mail"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/wneessen/go-mail"

	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/internal/fault"
)

const smtpTimeout = 20 * time.Second

var defaultPorts = map[string]string{"smtp": "587", "smtps": "465"}

// SMTP hands messages to the operator's server.
type SMTP struct {
	host    string
	from    string
	options []mail.Option
}

// NewSMTP takes smtp://[USER@]HOST[:PORT] or smtps://…, and contacts nobody.
func NewSMTP(server, password, from string) (*SMTP, error) {
	// An error does not repeat the URL, which may have been given a password.
	u, err := url.Parse(server)
	if err != nil || defaultPorts[u.Scheme] == "" || u.Hostname() == "" || strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "" {
		return nil, fault.New(fault.Invalid, "--smtp must be smtp://[USER@]HOST[:PORT] or smtps://[USER@]HOST[:PORT]")
	}
	port, err := strconv.ParseUint(cmp.Or(u.Port(), defaultPorts[u.Scheme]), 10, 16)
	_, hasPassword := u.User.Password()
	user := u.User.Username()
	_, badSender := netmail.ParseAddress(from)
	switch {
	case err != nil || port == 0:
		return nil, fault.New(fault.Invalid, "the port in --smtp must be from 1 to 65535")
	case hasPassword:
		return nil, fault.New(fault.Invalid, "--smtp must hold no password, as every user of the machine could read it; use --smtp-password-file")
	case (user == "") != (password == ""):
		return nil, fault.New(fault.Invalid, "a user in --smtp and a password, from --smtp-password-file or DECSTORE_SMTP_PASSWORD, go together")
	case badSender != nil:
		return nil, fault.New(fault.Invalid, "--smtp needs --mail-from with an e-mail address, not %.100q", from)
	}
	options := append(security(u, password), mail.WithPort(int(port)), mail.WithTimeout(smtpTimeout))
	return &SMTP{host: u.Hostname(), from: from, options: options}, nil
}

// security lets nothing leave the machine without TLS.
func security(u *url.URL, password string) []mail.Option {
	transport := mail.WithTLSPolicy(mail.TLSMandatory)
	auth := mail.SMTPAuthAutoDiscover
	switch {
	case u.Scheme == "smtps":
		transport = mail.WithSSL()
	case front.IsLoopback(u.Hostname()):
		transport = mail.WithTLSPolicy(mail.NoTLS)
		auth = mail.SMTPAuthPlainNoEnc
	}
	if password == "" {
		return []mail.Option{transport}
	}
	return []mail.Option{transport, mail.WithSMTPAuth(auth), mail.WithUsername(u.User.Username()), mail.WithPassword(password)}
}

// Send delivers one message over a connection of its own.
func (s *SMTP) Send(ctx context.Context, m Message) error {
	msg := mail.NewMsg(mail.WithNoDefaultUserAgent())
	if err := cmp.Or(msg.From(s.from), msg.To(m.To)); err != nil {
		return err
	}
	msg.Subject(m.Subject)
	msg.SetGenHeader("Auto-Submitted", "auto-generated")
	msg.SetBodyString(mail.TypeTextPlain, m.Body)
	client, err := mail.NewClient(s.host, s.options...)
	if err != nil {
		return err
	}
	return client.DialAndSendWithContext(ctx, msg)
}
