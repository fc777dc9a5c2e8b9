package rest

import (
	"errors"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
)

// testTokens returns a folder with one member's identity and no network.
func testTokens(t *testing.T) Tokens {
	t.Helper()
	dir := profile.Dir(t.TempDir())
	ca, err := pki.OpenCA(dir.Path("ca"), "org1")
	if err != nil {
		t.Fatal(err)
	}
	id, err := ca.Issue("ann@org1", pki.Client, time.Now().Add(time.Hour))
	if err != nil {
		t.Fatal(err)
	}
	m, err := dir.Member("ann@org1")
	if err := errors.Join(err, ca.WriteMSP(m.MSP(), id), dir.SetConnection(profile.Connection{Org: "org1", Member: m.Name})); err != nil {
		t.Fatal(err)
	}
	return Tokens(dir)
}

func create(t *testing.T, tokens Tokens, life time.Duration) (string, Token) {
	t.Helper()
	secret, token, err := tokens.Create("", "a test", life)
	if err != nil {
		t.Fatal(err)
	}
	return secret, token
}

func TestTokenIsStoredHashedAndEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tokens := testTokens(t)
		secret, token := create(t, tokens, time.Hour)
		if file, err := os.ReadFile(tokens.path(token.ID)); err != nil || strings.Contains(string(file), secret[len(tokenPrefix):]) {
			t.Errorf("the file is %s, %v", file, err)
		}
		if got, err := tokens.check(digest(secret)); err != nil || got.Member != "ann@org1" {
			t.Errorf("a new token: %+v, %v", got, err)
		}
		if _, err := tokens.check(token.ID + strings.Repeat("0", 48)); !fault.Is(err, fault.Denied) {
			t.Errorf("a digest that only starts alike: %v", err)
		}
		time.Sleep(time.Hour)
		if _, err := tokens.check(digest(secret)); !fault.Is(err, fault.Denied) {
			t.Errorf("an expired token: %v", err)
		}
		time.Sleep(keepExpired + time.Second)
		_, next := create(t, tokens, time.Hour)
		if all, err := tokens.List(); err != nil || len(all) != 1 || all[0].ID != next.ID {
			t.Errorf("long after the first expired, the list is %+v, %v", all, err)
		}
	})
}

func TestDamagedTokenIsRefusedAndCanBeRevoked(t *testing.T) {
	tokens := testTokens(t)
	secret, damaged := create(t, tokens, time.Hour)
	create(t, tokens, time.Hour)
	if err := os.WriteFile(tokens.path(damaged.ID), []byte(`{"format": 2}`), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := tokens.check(digest(secret)); err == nil {
		t.Error("it is accepted")
	}
	if all, err := tokens.List(); len(all) != 1 || err == nil || !strings.Contains(err.Error(), damaged.ID) {
		t.Errorf("the list is %+v, %v", all, err)
	}
	for _, want := range []fault.Kind{"", fault.NotFound} {
		if _, err := tokens.Revoke(damaged.ID); fault.KindOf(err) != want {
			t.Errorf("revoking: got %v, want %q", err, want)
		}
	}
}

func TestBadTokenRequests(t *testing.T) {
	tokens := testTokens(t)
	_, _, stranger := tokens.Create("bob@org1", "", time.Hour)
	_, _, lifeless := tokens.Create("", "", 0)
	_, _, wordy := tokens.Create("", strings.Repeat("n", maxTokenName+1), time.Hour)
	_, path := tokens.Revoke("../connection")
	if !fault.Is(stranger, fault.NotFound) || !fault.Is(lifeless, fault.Invalid) || !fault.Is(wordy, fault.Invalid) || !fault.Is(path, fault.Invalid) {
		t.Errorf("got %v; %v; %v; %v", stranger, lifeless, wordy, path)
	}
}

func TestSessionsAreBoundedAndExpire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ss := sessions{live: map[string]session{}}
		open := func(id string) string { return ss.open(front.Credential{ID: id, Recheck: func() error { return nil }}) }
		other, first, last := open("other"), open("busy"), ""
		for range sessionsPerCredential {
			time.Sleep(time.Second)
			last = open("busy")
		}
		for cookie, want := range map[string]string{other: "other", first: "", last: "busy"} {
			if got, _ := ss.credential(cookie); got.ID != want {
				t.Errorf("got the token %q, want %q", got.ID, want)
			}
		}
		time.Sleep(sessionLife)
		if _, err := ss.credential(last); err == nil {
			t.Error("a session outlives its time")
		}
	})
}
