// Package mailbox runs an SMTP server on loopback, for tests. The protocol is go-smtp's.
package mailbox

import (
	"crypto/rand"
	"crypto/tls"
	"errors"
	"io"
	"mime/quotedprintable"
	"net"
	"net/mail"
	"slices"
	"sync"
	"testing"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
)

// User is the one account that a server knows.
const User = "gateway"

// Mail is a message that a server has taken.
type Mail struct {
	To     string
	Header mail.Header
	Body   string
	// Secure says that it came over TLS.
	Secure bool
}

// Server takes mail from a client that has logged in, and passes none on.
type Server struct {
	// Address is HOST:PORT.
	Address  string
	Password string

	mu    sync.Mutex
	mails []Mail
}

// Start returns a server that stops when the test ends. With secure it offers STARTTLS.
func Start(t testing.TB, secure *tls.Config) *Server {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s := &Server{Address: listener.Addr().String(), Password: rand.Text()}
	server := smtp.NewServer(smtp.BackendFunc(func(c *smtp.Conn) (smtp.Session, error) { return &session{server: s, conn: c}, nil }))
	server.TLSConfig = secure
	server.AllowInsecureAuth = true
	go func() { _ = server.Serve(listener) }() // it ends with Close
	t.Cleanup(func() { _ = server.Close() })
	return s
}

// For returns the mail to an address so far.
func (s *Server) For(address string) []Mail {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.mails), func(m Mail) bool { return m.To != address })
}

type session struct {
	server   *Server
	conn     *smtp.Conn
	loggedIn bool
	to       string
}

func (s *session) AuthMechanisms() []string { return []string{sasl.Plain} }

func (s *session) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		s.loggedIn = user == User && password == s.server.Password
		if !s.loggedIn {
			return errors.New("the password is wrong")
		}
		return nil
	}), nil
}

func (s *session) Mail(string, *smtp.MailOptions) error {
	if !s.loggedIn {
		return smtp.ErrAuthRequired
	}
	return nil
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	s.to = to
	return nil
}

func (s *session) Data(r io.Reader) error {
	message, err := mail.ReadMessage(r)
	if err != nil {
		return err
	}
	body, err := io.ReadAll(quotedprintable.NewReader(message.Body))
	if err != nil {
		return err
	}
	_, secure := s.conn.TLSConnectionState()
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	s.server.mails = append(s.server.mails, Mail{To: s.to, Header: message.Header, Body: string(body), Secure: secure})
	return nil
}

func (s *session) Reset()        {}
func (s *session) Logout() error { return nil }
