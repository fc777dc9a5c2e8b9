package rest

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway/internal/openid"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
)

func TestSettingsForPeople(t *testing.T) {
	dir := string(testTokens(t))
	asMSP := filepath.Join(dir, "ca")
	sideBySide := t.TempDir()
	ca, err := pki.LoadCA(asMSP, "org1")
	if err != nil {
		t.Fatal(err)
	}
	key, err := ca.KeyPEM()
	err = errors.Join(err, os.WriteFile(filepath.Join(sideBySide, "priv_sk"), key, 0o600), os.WriteFile(filepath.Join(sideBySide, "ca.pem"), ca.CertPEM(), 0o600))
	if err != nil {
		t.Fatal(err)
	}
	signIn := func(allow ...string) *SignIn {
		return &SignIn{Issuer: "https://login.example", ClientID: "gateway", Allow: allow}
	}
	const url = "https://files.example"
	for _, test := range []struct {
		cfg  Config
		want string // empty if it is accepted
	}{
		{Config{URL: url + "/", SignIn: signIn()}, ""},
		{Config{URL: url, SignIn: signIn("all"), Authority: asMSP}, ""},
		{Config{URL: url, SignIn: signIn("all"), Authority: sideBySide}, ""},
		{Config{URL: url, SignIn: signIn("all")}, "no --authority"},
		{Config{URL: url, SignIn: signIn("org2=all"), Authority: asMSP}, "certificates for org2"},
		{Config{URL: url, SignIn: signIn("example.com"), Authority: asMSP}, "domain:example.com"},
		{Config{URL: url, SignIn: &SignIn{Issuer: "https://login.example"}}, "--oidc-client-id"},
		{Config{URL: url, Mail: &Mail{Server: "smtp://mail.example", From: "a@example.com", Every: time.Millisecond}}, "at least 1s"},
		{Config{Authority: filepath.Join(dir, "members", "ann@org1", "msp")}, "holds no authority"},
		{Config{SignIn: signIn()}, "need the gateway's --url"},
		{Config{Mail: &Mail{Server: "smtp://mail.example"}}, "need the gateway's --url"},
		{Config{URL: "http://files.example"}, "--url must be"},
		{Config{URL: url + "/decstore"}, "--url must be"},
	} {
		err := newServer(dir, nil, slog.New(slog.DiscardHandler)).configure(test.cfg, "https://[::]:443")
		accepted := err == nil
		if accepted != (test.want == "") || (!accepted && !strings.Contains(err.Error(), test.want)) {
			t.Errorf("%+v: got %v, want %q", test.cfg, err, test.want)
		}
	}
}

func TestUnlinkedPersonIsNotEnrolledAgain(t *testing.T) {
	const issuer = "https://login.example"
	everyone, err := openid.ParseRule("all", "org1")
	r := reception{people: People(t.TempDir()), rules: []openid.Rule{everyone}}
	p := Person{ID: personID(issuer, "s"), Issuer: issuer, Subject: "s", State: unlinked}
	if err := errors.Join(err, r.people.write(p)); err != nil {
		t.Fatal(err)
	}
	got, err := r.receive(t.Context(), issuer, openid.Claims{Subject: "s"})
	if !fault.Is(err, fault.Denied) || !strings.Contains(err.Error(), "an admin has ended") || got.State != unlinked {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestOnlyTheNewestWhoWaitAreRemembered(t *testing.T) {
	const issuer = "https://login.example"
	r := reception{people: People(t.TempDir())}
	if err := os.MkdirAll(r.people.folder(), 0o700); err != nil {
		t.Fatal(err)
	}
	for i := range maxWaiting + 2 {
		state := waiting
		if i == 0 {
			state = linked
		}
		file := fmt.Sprintf(`{"format": 1, "subject": "%d", "state": %q, "since": "%d-01-01T00:00:00Z"}`, i, state, 1800+i)
		if err := os.WriteFile(r.people.path(personID(issuer, fmt.Sprint(i))), []byte(file), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	_, refusal := r.receive(t.Context(), issuer, openid.Claims{Subject: "newest"})
	all, err := r.people.all()
	if err != nil || !fault.Is(refusal, fault.Denied) || len(all) != maxWaiting+1 {
		t.Fatalf("%d people are remembered: %v; %v", len(all), refusal, err)
	}
	if all[0].State != linked || all[1].Subject != "3" || all[maxWaiting].Subject != "newest" {
		t.Errorf("the list runs from %+v and %+v to %+v", all[0], all[1], all[maxWaiting])
	}
}
