package openid

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/coreos/go-oidc/v3/oidc/oidctest"

	"github.com/decstore/decstore/internal/fault"
)

func newKey(t *testing.T) *ecdsa.PrivateKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	return key
}

// mirror returns a provider whose token endpoint gives the code back as the ID token.
func mirror(t *testing.T, key *ecdsa.PrivateKey) *Provider {
	keys := &oidctest.Server{Algorithms: []string{oidc.ES256}, PublicKeys: []oidctest.PublicKey{{PublicKey: key.Public(), KeyID: "1", Algorithm: oidc.ES256}}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost {
			keys.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(map[string]string{"access_token": "a", "token_type": "Bearer", "id_token": r.PostFormValue("code")})
	}))
	t.Cleanup(server.Close)
	keys.SetIssuer(server.URL)
	return New(Config{Issuer: server.URL, ClientID: "gateway"})
}

func TestOnlyThisSignInsTokenIsTaken(t *testing.T) {
	type claims = map[string]any
	key := newKey(t)
	p := mirror(t, key)
	finish := func(signer *ecdsa.PrivateKey, changes claims, answer url.Values) (Claims, error) {
		location, ticket, err := p.Begin()
		if err != nil {
			t.Fatal(err)
		}
		asked, _ := url.Parse(location)
		all := claims{"iss": p.Issuer(), "aud": "gateway", "sub": "s", "exp": time.Now().Add(time.Hour).Unix(), "nonce": asked.Query().Get("nonce")}
		maps.Copy(all, changes)
		text, _ := json.Marshal(all)
		query := url.Values{"state": {asked.Query().Get("state")}, "code": {oidctest.SignIDToken(signer, "1", oidc.ES256, string(text))}}
		maps.Copy(query, answer)
		return p.Finish(t.Context(), ticket, query)
	}
	got, err := finish(key, claims{"email": "a@example.com", "email_verified": "true", "groups": "legal"}, nil)
	if err != nil || got.Subject != "s" || !got.EmailVerified || len(got.Groups) != 1 {
		t.Errorf("a good token gives %+v, %v", got, err)
	}
	for _, test := range []struct {
		signer  *ecdsa.PrivateKey
		changes claims
		answer  url.Values
		want    string
	}{
		{newKey(t), nil, nil, "signature"},
		{key, claims{"iss": "https://other.example"}, nil, "different provider"},
		{key, claims{"aud": "another"}, nil, "audience"},
		{key, claims{"aud": []string{"gateway", "another"}, "azp": "another"}, nil, "another application"},
		{key, claims{"exp": 1}, nil, "expired"},
		{key, claims{"nonce": ""}, nil, "another sign-in"},
		{key, claims{"sub": ""}, nil, "subject"},
		{key, nil, url.Values{"code": {""}}, "no ID token"},
		{key, nil, url.Values{"state": {""}}, "not begun in this browser"},
		{key, nil, url.Values{"iss": {"https://other.example"}}, "not this gateway's provider"},
		{key, nil, url.Values{"error": {"access_denied"}, "error_description": {"locked"}}, "access_denied: locked"},
	} {
		if got, err := finish(test.signer, test.changes, test.answer); err == nil || !strings.Contains(err.Error(), test.want) || got.Subject != "" {
			t.Errorf("got %+v and %v, want a refusal with %q", got, err, test.want)
		}
	}
}

func TestAttemptEnds(t *testing.T) {
	as := newAttempts()
	began := time.Now()
	ticket := newTicket(began)
	state := as.of(ticket).state
	if _, err := as.resume(ticket, state, began.Add(AttemptLife-time.Second)); err != nil {
		t.Error(err)
	}
	if _, err := as.resume(ticket, state, began.Add(AttemptLife+time.Second)); !fault.Is(err, fault.Denied) {
		t.Errorf("too late: %v", err)
	}
	if _, err := as.resume("9"+ticket, state, began); !fault.Is(err, fault.Denied) {
		t.Errorf("with a later time in the ticket: %v", err)
	}
}

func TestProviderThatIsDownIsTriedAgain(t *testing.T) {
	keys := &oidctest.Server{}
	answers := make(chan http.Handler, 2)
	answers <- http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "<html>", http.StatusBadGateway) })
	answers <- keys
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { (<-answers).ServeHTTP(w, r) }))
	defer server.Close()
	keys.SetIssuer(server.URL)
	p := New(Config{Issuer: server.URL, ClientID: "gateway"})
	for _, want := range []fault.Kind{fault.Unavailable, "", ""} {
		if _, _, err := p.Begin(); fault.KindOf(err) != want || (err != nil && !strings.HasSuffix(err.Error(), "502 Bad Gateway")) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestIssuerNeedsTLSOffLoopback(t *testing.T) {
	for issuer, good := range map[string]bool{
		"https://login.example/realms/a": true, "http://127.0.0.1:1": true, "http://localhost": true,
		"http://login.example": false, "http://localhost.example": false, "login.example": false, "https://": false, "https://a:b@login.example": false,
	} {
		if err := CheckIssuer(issuer); (err == nil) != good {
			t.Errorf("%s: %v", issuer, err)
		}
	}
}

func TestRules(t *testing.T) {
	verified := func(email string) Claims { return Claims{Email: email, EmailVerified: true} }
	for _, test := range []struct {
		rule   string
		claims Claims
		want   bool
	}{
		{"all", Claims{}, true},
		{"domain:bank.example", verified("a@Bank.Example"), true},
		{"domain:bank.example", Claims{Email: "a@bank.example"}, false},
		{"domain:bank.example", verified("a@sub.bank.example"), false},
		{"domain:bank.example", verified("a@bank.example@other.example"), false},
		{"domain:bank.example", verified("a@ban\u212a.example"), false},
		{"email:a=b@bank.example", verified("a=b@bank.example"), true},
		{"email:a@bank.example", verified("b@bank.example"), false},
		{"org2=group:cn=legal", Claims{Groups: []string{"cn=legal"}}, true},
		{"group:legal", Claims{Groups: []string{"Legal"}}, false},
	} {
		rule, err := ParseRule(test.rule, "org1")
		if err != nil || rule.Allows(test.claims) != test.want || (rule.Org == "org2") != strings.HasPrefix(test.rule, "org2") {
			t.Errorf("%s for %+v: %+v, %v", test.rule, test.claims, rule, err)
		}
	}
	for _, text := range []string{"", "bank.example", "domain:", "domain:*.example", "domain:a.example,b.example", "all:staff", "email:a", "org2="} {
		if _, err := ParseRule(text, "org1"); !fault.Is(err, fault.Invalid) {
			t.Errorf("%q: %v", text, err)
		}
	}
}
