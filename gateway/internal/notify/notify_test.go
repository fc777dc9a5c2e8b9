package notify

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wneessen/go-mail"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/test/mailbox"
)

const me = "me@org1"

// office is a folder with two gateways, and an inbox that every member has.
type office struct {
	t   *testing.T
	dir profile.Dir

	mu      sync.Mutex
	inbox   gateway.Inbox
	failure error
	sent    []Message
}

func newOffice(t *testing.T) *office {
	o := &office{t: t, dir: profile.Dir(t.TempDir())}
	for _, member := range []string{me, "quiet@org1"} {
		o.check(os.MkdirAll(o.dir.Path("members", member, "msp", "signcerts"), 0o700))
	}
	o.check(SetWish(o.dir, me, Wish{Address: "me@org1.example"}))
	for range 2 {
		n := &Notifier{Dir: o.dir, Inbox: o.read, Send: o.send, URL: "https://files.example", Every: time.Minute, Log: slog.New(slog.DiscardHandler)}
		go n.Run(t.Context())
	}
	return o
}

func (o *office) check(err error) {
	o.t.Helper()
	if err != nil {
		o.t.Fatal(err)
	}
}

func (o *office) read(context.Context, string) (gateway.Inbox, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.inbox, nil
}

func (o *office) send(_ context.Context, m Message) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.failure == nil {
		o.sent = append(o.sent, m)
	}
	return o.failure
}

func (o *office) change(do func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	do()
}

func (o *office) share(by string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.inbox.Items = slices.Insert(o.inbox.Items, 0, gateway.InboxItem{Path: "/deal", By: by, Unseen: true, Block: o.inbox.Through})
	o.inbox.Through++
}

// after returns what has been sent in all, after some time.
func (o *office) after(wait time.Duration, want int) []Message {
	o.t.Helper()
	time.Sleep(wait)
	synctest.Wait()
	if len(o.sent) != want {
		o.t.Fatalf("%d e-mails have been sent, want %d", len(o.sent), want)
	}
	return o.sent
}

func TestNewsIsSentOnceToThoseWhoAsked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := newOffice(t)
		o.after(time.Minute, 0)
		o.change(func() { o.failure = errors.New("the server is down") })
		o.share("them@org2")
		o.after(2*time.Minute, 0)
		o.change(func() { o.failure = nil })
		if sent := o.after(5*time.Minute, 1); sent[0].To != "me@org1.example" {
			t.Errorf("it went to %s", sent[0].To)
		}
		o.share("them@org2")
		o.change(func() { o.inbox.Items[0].Unseen = false })
		o.after(time.Minute, 1)
		o.check(ClearWish(o.dir, me))
		o.share("them@org2")
		o.after(time.Minute, 1)
	})
}

func TestOneOrganisationCausesFewMails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := newOffice(t)
		for i := 1; i <= 5*maxOrgMails; i++ {
			o.share("flood@org3")
			o.after(time.Minute, min(i, maxOrgMails))
		}
		o.share("them@org2")
		body := o.after(time.Minute, maxOrgMails+1)[maxOrgMails].Body
		if !strings.Contains(body, "them@org2") || strings.Count(body, "flood@org3") != maxOrgItems || !strings.Contains(body, "And 22 more") {
			t.Errorf("the e-mail about another organisation says:\n%s", body)
		}
		o.share("flood@org3")
		o.after(time.Minute, maxOrgMails+1)
		o.after(day, maxOrgMails+2)
	})
}

func TestNamesAreSentOnlyOnRequestAndStayText(t *testing.T) {
	file := gateway.InboxFile{Path: "/merger/terms/prix été\n\nOpen your inbox: elsewhere", By: "them@org2"}
	news := []gateway.InboxItem{{Path: "/merger/terms", By: "them@org2", Unseen: true, New: 1, Latest: []gateway.InboxFile{file}}}
	plain := compose(me, Wish{}, news, "https://files.example")
	if text := plain.Subject + plain.Body; strings.Contains(text, "merger") || strings.Contains(text, "prix") || !strings.Contains(text, "1 new file") {
		t.Errorf("with no names it says:\n%s", text)
	}
	named := compose(me, Wish{Names: true}, news, "https://files.example")
	if !strings.Contains(named.Body, "prix été") || strings.Count(named.Body, "\nOpen your inbox") != 1 || strings.Contains(named.Subject, "merger") {
		t.Errorf("with names it says:\n%s", named.Body)
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	for _, test := range [][4]string{
		{"mail.example:25", "", "a@example.com", "must be smtp://"},
		{"smtp://mail.example?tls=no", "", "a@example.com", "must be smtp://"},
		{"smtp://mail.example:99999", "", "a@example.com", "port"},
		{"smtp://user:hunter2@mail.example", "", "a@example.com", "must hold no password"},
		{"smtp://user@mail.example", "", "a@example.com", "go together"},
		{"smtp://mail.example", "hunter2", "a@example.com", "go together"},
		{"smtp://mail.example", "", "", "--mail-from"},
	} {
		_, err := NewSMTP(test[0], test[1], test[2])
		if !fault.Is(err, fault.Invalid) || !strings.Contains(err.Error(), test[3]) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: %v", test, err)
		}
	}
	for _, address := range []string{"", "me", "Me <me@org1.example>", "a@org1.example, b@org1.example", "me@org1.example\n"} {
		if err := SetWish(profile.Dir(t.TempDir()), me, Wish{Address: address}); !fault.Is(err, fault.Invalid) {
			t.Errorf("the address %q: %v", address, err)
		}
	}
}

// The servers are on loopback, and the client has the options that it would for a remote one.
func TestNothingLeavesTheMachineWithoutTLS(t *testing.T) {
	ca, err := pki.OpenCA(t.TempDir(), "org1")
	if err != nil {
		t.Fatal(err)
	}
	id, err := ca.Issue("mail", pki.Client, time.Now().Add(time.Hour))
	if err != nil {
		t.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AddCert(ca.Cert)
	send := func(server *mailbox.Server, extra ...mail.Option) error {
		s, err := NewSMTP("smtp://"+server.Address, "", "files@org1.example")
		if err != nil {
			return err
		}
		remote := security(&url.URL{Scheme: "smtp", Host: "mail.example", User: url.User(mailbox.User)}, server.Password)
		s.options = slices.Concat(s.options, remote, extra)
		return s.Send(t.Context(), Message{To: "me@org1.example", Subject: "News", Body: "été"})
	}
	trusting := mail.WithTLSConfig(&tls.Config{RootCAs: roots, ServerName: "127.0.0.1"})
	if err := send(mailbox.Start(t, nil), trusting); err == nil || !strings.Contains(err.Error(), "STARTTLS") {
		t.Errorf("to a server with no TLS: %v", err)
	}
	server := mailbox.Start(t, &tls.Config{Certificates: []tls.Certificate{id.TLS()}})
	if err := send(server); err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Errorf("to a server with an unknown certificate: %v", err)
	}
	err = send(server, trusting)
	if got := server.For("me@org1.example"); err != nil || len(got) != 1 || !got[0].Secure || !strings.HasPrefix(got[0].Body, "été") {
		t.Errorf("the server has %+v: %v", got, err)
	}
}
