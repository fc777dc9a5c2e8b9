// Package provider runs an OpenID Connect provider on loopback, for tests. The protocol is
// zitadel/oidc's. Its login page asks for a user name and no password.
package provider

import (
	"crypto/rand"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/zitadel/oidc/v3/pkg/op"

	"github.com/decstore/decstore/gateway/rest"
)

// ClientID is the one application that a provider knows.
const ClientID = "decstore"

// Person is someone who can log in.
type Person struct {
	Subject, Username, Name, Email string
	// Unverified makes the provider say that it has not checked Email.
	Unverified bool
	Groups     []string
}

// Provider is a running provider.
type Provider struct {
	// Issuer is its URL.
	Issuer string
	// Secret is the application's.
	Secret string

	store *store
}

// Start returns a provider that stops when the test ends.
func Start(t testing.TB, people ...Person) *Provider {
	t.Helper()
	server := httptest.NewUnstartedServer(nil)
	t.Cleanup(server.Close)
	p := &Provider{Issuer: "http://" + server.Listener.Addr().String(), Secret: rand.Text()}
	var err error
	if p.store, err = newStore(p.Secret, people); err != nil {
		t.Fatal(err)
	}
	config := &op.Config{CodeMethodS256: true}
	_, _ = rand.Read(config.CryptoKey[:]) // it never fails
	protocol, err := op.NewProvider(config, p.store, op.StaticIssuer(p.Issuer), op.WithAllowInsecure())
	if err != nil {
		t.Fatal(err)
	}
	mux := http.NewServeMux()
	mux.Handle("/", protocol)
	mux.HandleFunc("GET /favicon.ico", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNoContent) })
	mux.HandleFunc("GET /login", showLogin)
	mux.HandleFunc("POST /login", func(w http.ResponseWriter, r *http.Request) {
		id := r.URL.Query().Get("id")
		p.store.logIn(id, r.PostFormValue("username"))
		http.Redirect(w, r, op.AuthCallbackURL(protocol)(op.ContextWithIssuer(r.Context(), p.Issuer), id), http.StatusSeeOther)
	})
	server.Config.Handler = mux
	server.Start()
	return p
}

const loginPage = `<!doctype html>
<html lang="en"><title>Log in</title>
<form method="post">
<label>User name <input id="username" name="username" autofocus></label>
<button>Log in</button>
</form></html>`

// showLogin serves a form that posts to its own URL. An unknown name is sent back to the gateway with an error.
func showLogin(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, _ = io.WriteString(w, loginPage)
}

// SignIn returns a gateway's settings for this provider.
func (p *Provider) SignIn(allow ...string) *rest.SignIn {
	return &rest.SignIn{Issuer: p.Issuer, ClientID: ClientID, ClientSecret: p.Secret, Allow: allow}
}

// Register lets the provider send people back to a gateway.
func (p *Provider) Register(gatewayURL string) { p.store.register(gatewayURL + "/signin/callback") }
