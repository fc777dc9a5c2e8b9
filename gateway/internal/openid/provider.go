// Package openid finds out who a person is from an OpenID Connect provider, by the code
// flow with PKCE, state and nonce. It knows nothing of members or sessions.
package openid

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
	"golang.org/x/sync/singleflight"

	"github.com/decstore/decstore/internal/fault"
)

// Config is the gateway's registration with a provider.
type Config struct {
	Issuer   string
	ClientID string
	// Secret is empty for a public client.
	Secret      string
	RedirectURL string
	// Scopes are asked for besides openid, profile and email.
	Scopes []string
}

// Provider is the gateway's side of the flow. It keeps nothing for a sign-in under way,
// so no number of strangers can crowd one out.
type Provider struct {
	config   Config
	client   *http.Client
	attempts attempts

	discovering singleflight.Group
	discovered  atomic.Pointer[oidc.Provider]
}

// New does not contact the provider, so that a gateway starts and serves tokens while it is down.
// The issuer must have passed CheckIssuer.
func New(config Config) *Provider {
	return &Provider{config: config, client: newClient(), attempts: newAttempts()}
}

// Issuer returns the provider's URL, as it is in its tokens.
func (p *Provider) Issuer() string { return p.config.Issuer }

// Name returns the provider's host, which is what people know it by.
func (p *Provider) Name() string {
	issuer, _ := url.Parse(p.config.Issuer) // it has been checked
	return issuer.Host
}

// Discover reads the provider's configuration, unless that has been done.
func (p *Provider) Discover() error {
	_, err := p.discover()
	return err
}

func (p *Provider) discover() (*oidc.Provider, error) {
	if known := p.discovered.Load(); known != nil {
		return known, nil
	}
	_, err, _ := p.discovering.Do("", func() (any, error) {
		found, err := oidc.NewProvider(oidc.ClientContext(context.Background(), p.client), p.config.Issuer)
		if err != nil {
			return nil, err
		}
		if err := checkEndpoint(found.Endpoint().AuthURL); err != nil {
			return nil, err
		}
		p.discovered.Store(found)
		return nil, nil
	})
	if err != nil {
		return nil, fault.New(fault.Unavailable, "the gateway cannot use the sign-in provider %s: %s", p.Name(), briefly(err))
	}
	return p.discovered.Load(), nil
}

func (p *Provider) flow(remote *oidc.Provider) *oauth2.Config {
	return &oauth2.Config{
		ClientID: p.config.ClientID, ClientSecret: p.config.Secret, RedirectURL: p.config.RedirectURL, Endpoint: remote.Endpoint(),
		Scopes: slices.Concat([]string{oidc.ScopeOpenID, "profile", "email"}, p.config.Scopes),
	}
}

// Begin returns where to send a browser, and a ticket that only that browser must hold.
func (p *Provider) Begin() (location, ticket string, err error) {
	remote, err := p.discover()
	if err != nil {
		return "", "", err
	}
	ticket = newTicket(time.Now())
	a := p.attempts.of(ticket)
	return p.flow(remote).AuthCodeURL(a.state, oidc.Nonce(a.nonce), oauth2.S256ChallengeOption(a.verifier)), ticket, nil
}

// Finish takes the browser's ticket and the query that the provider sent it back with. An
// error is worded for the person who is signing in.
func (p *Provider) Finish(ctx context.Context, ticket string, answer url.Values) (Claims, error) {
	a, err := p.attempts.resume(ticket, answer.Get("state"), time.Now())
	if err != nil {
		return Claims{}, err
	}
	switch {
	case answer.Has("iss") && answer.Get("iss") != p.config.Issuer:
		return Claims{}, fault.New(fault.Denied, "the answer came from %.100q, which is not this gateway's provider", answer.Get("iss"))
	case answer.Has("error"):
		return Claims{}, p.refused("the sign-in", answer.Get("error"), answer.Get("error_description"))
	}
	remote, err := p.discover()
	if err != nil {
		return Claims{}, err
	}
	ctx = oidc.ClientContext(ctx, p.client)
	token, err := p.flow(remote).Exchange(ctx, answer.Get("code"), oauth2.VerifierOption(a.verifier))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		return Claims{}, p.refused("the gateway's request", cmp.Or(refusal.ErrorCode, refusal.Response.Status), refusal.ErrorDescription)
	}
	if err != nil {
		return Claims{}, fault.New(fault.Unavailable, "the gateway got no answer from %s: %s", p.Name(), briefly(err))
	}
	return p.identify(ctx, remote, token, a.nonce)
}

func (p *Provider) refused(what, code, description string) error {
	if description != "" {
		code += ": " + description
	}
	return fault.New(fault.Denied, "%s refused %s (%.300s)", p.Name(), what, code)
}

// identify checks the ID token, and adds what the provider gives only at its userinfo endpoint.
func (p *Provider) identify(ctx context.Context, remote *oidc.Provider, token *oauth2.Token, nonce string) (Claims, error) {
	raw, _ := token.Extra("id_token").(string)
	if raw == "" {
		return Claims{}, fault.New(fault.Denied, "%s sent no ID token", p.Name())
	}
	id, err := remote.Verifier(&oidc.Config{ClientID: p.config.ClientID}).Verify(ctx, raw)
	var stated statement
	if err == nil {
		err = id.Claims(&stated)
	}
	switch {
	case err != nil:
		return Claims{}, fault.New(fault.Denied, "the ID token is not valid for this gateway: %s", briefly(err))
	case id.Nonce != nonce:
		return Claims{}, fault.New(fault.Denied, "the ID token belongs to another sign-in")
	case stated.Party != "" && stated.Party != p.config.ClientID:
		return Claims{}, fault.New(fault.Denied, "the ID token was issued to another application, %.100q", stated.Party)
	}
	if err := CheckSubject(id.Subject); err != nil {
		return Claims{}, err
	}
	// A person who is linked needs none of the rest, so the endpoint's failure refuses nobody.
	if info, err := remote.UserInfo(ctx, oauth2.StaticTokenSource(token)); err == nil && info.Subject == id.Subject {
		var more statement
		_ = info.Claims(&more)
		stated.complete(more)
	}
	return stated.claims(id.Subject), nil
}

// briefly leaves out the web page that a library's error may quote.
func briefly(err error) string {
	words, _, _ := strings.Cut(err.Error(), "<")
	return fmt.Sprintf("%.300s", strings.TrimRight(words, ": \r\n"))
}
