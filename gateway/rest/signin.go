package rest

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway/internal/enrol"
	"github.com/decstore/decstore/gateway/internal/openid"
	"github.com/decstore/decstore/internal/fault"
)

// SignIn lets people sign in to the console with an OpenID Connect provider.
type SignIn struct {
	// Issuer is the provider's URL, exactly as it is in its tokens.
	Issuer string
	// ClientID and ClientSecret are the gateway's, registered with the redirect URI
	// URL/signin/callback. A public client has no secret.
	ClientID, ClientSecret string
	// Scopes are asked for besides openid, profile and email.
	Scopes []string
	// Allow says who is enrolled as a new member at first sign-in, which takes an authority. Each
	// is domain:DOMAIN, email:ADDRESS, group:NAME or all, after ORG= if it is not for the folder's
	// own organisation. Everyone else must be linked by an admin.
	Allow []string
}

// Check refuses settings that are malformed, and contacts nobody. If it is given
// organisations, Allow may name no others.
func (s SignIn) Check(orgs ...string) error {
	if err := openid.CheckIssuer(s.Issuer); err != nil {
		return err
	}
	if s.ClientID == "" {
		return fault.New(fault.Invalid, "--oidc-issuer needs --oidc-client-id")
	}
	for _, text := range s.Allow {
		rule, err := openid.ParseRule(text, "")
		if err != nil {
			return err
		}
		if rule.Org != "" && len(orgs) > 0 && !slices.Contains(orgs, rule.Org) {
			return fault.New(fault.Invalid, "--oidc-allow names %s, which is not one of %s", rule.Org, strings.Join(orgs, ", "))
		}
	}
	return nil
}

const (
	startPath    = "/signin/start"
	callbackPath = "/signin/callback"

	// The ends of the names of two cookies. One holds the ticket of a sign-in under way. The
	// other holds why it failed, which in a URL anyone could make the console display.
	ticketCookie  = "-ticket"
	failureCookie = "-failure"
	failureLife   = time.Minute
)

// signOn is the provider, and what becomes of the people whom it sends back.
type signOn struct {
	provider *openid.Provider
	reception
}

func newSignOn(cfg SignIn, url string, issuer enrol.Issuer) (*signOn, error) {
	if err := cfg.Check(); err != nil {
		return nil, err
	}
	provider := openid.New(openid.Config{
		Issuer: cfg.Issuer, ClientID: cfg.ClientID, Secret: cfg.ClientSecret, Scopes: cfg.Scopes, RedirectURL: url + callbackPath,
	})
	conn, err := issuer.Dir.Connection()
	if err != nil {
		return nil, err
	}
	on := &signOn{provider: provider, reception: reception{people: People(issuer.Dir), issuer: issuer}}
	for _, text := range cfg.Allow {
		rule, err := openid.ParseRule(text, conn.Org)
		if err != nil {
			return nil, err
		}
		if err := issuer.Check(rule.Org); err != nil {
			return nil, fault.New(fault.Invalid, "--oidc-allow cannot enrol anyone: %w", err)
		}
		on.rules = append(on.rules, rule)
	}
	return on, nil
}

var errNoProvider = fault.New(fault.Conflict, "this gateway has no sign-in provider; its operator can name one with --oidc-issuer")

// setSignInCookie is Lax, since the browser comes back from the provider's site. A life of 0 removes it.
func (s *server) setSignInCookie(c *gin.Context, suffix, value string, life time.Duration) {
	maxAge := int(life.Seconds())
	if life == 0 {
		maxAge = -1
	}
	http.SetCookie(c.Writer, &http.Cookie{
		Name: cookieName(c.Request) + suffix, Value: value, Path: "/signin", MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: s.isSecure(c.Request),
	})
}

// takeSignInCookie returns a cookie's value, or "", and has the browser forget it.
func (s *server) takeSignInCookie(c *gin.Context, suffix string) string {
	cookie, err := c.Request.Cookie(cookieName(c.Request) + suffix)
	if err != nil {
		return ""
	}
	s.setSignInCookie(c, suffix, "", 0)
	return cookie.Value
}

// signInPage tells the console what to offer, and why the last sign-in failed.
func (s *server) signInPage(c *gin.Context) {
	page := gin.H{}
	if s.signOn != nil {
		page["provider"] = gin.H{"name": s.signOn.provider.Name(), "start": s.url + startPath}
	}
	failure, err := base64.RawURLEncoding.DecodeString(s.takeSignInCookie(c, failureCookie))
	if err == nil && len(failure) > 0 {
		page["failure"] = string(failure)
	}
	c.JSON(http.StatusOK, page)
}

// signInStep sends the browser where a step says, or to the console with the step's failure.
func (s *server) signInStep(step func(*gin.Context) (location string, err error)) gin.HandlerFunc {
	return func(c *gin.Context) {
		if s.signOn == nil {
			fail(c, errNoProvider)
			return
		}
		c.Header("Referrer-Policy", "no-referrer")
		location, err := step(c)
		if err != nil {
			_, p := problemOf(err)
			traceOf(c).Failure = p.Kind
			s.log.Warn("a sign-in failed", "why", p.Message, "remote", c.Request.RemoteAddr)
			if p.Kind == fault.Internal {
				p.Message = "the gateway failed; its log says why"
			}
			message := fmt.Sprintf("%.600s", p.Message)
			s.setSignInCookie(c, failureCookie, base64.RawURLEncoding.EncodeToString([]byte(message)), failureLife)
			location = "/"
		}
		c.Header("Location", location)
		c.Status(http.StatusSeeOther)
	}
}

func (s *server) beginSignIn(c *gin.Context) (string, error) {
	location, ticket, err := s.signOn.provider.Begin()
	if err == nil {
		s.setSignInCookie(c, ticketCookie, ticket, openid.AttemptLife)
	}
	return location, err
}

func (s *server) finishSignIn(c *gin.Context) (string, error) {
	ctx := c.Request.Context()
	claims, err := s.signOn.provider.Finish(ctx, s.takeSignInCookie(c, ticketCookie), c.Request.URL.Query())
	if err != nil {
		return "", err
	}
	person, err := s.signOn.receive(ctx, s.signOn.provider.Issuer(), claims)
	if err != nil {
		return "", err
	}
	credential := s.people.credential(person)
	caller, err := s.gate.Admit(credential, traceOf(c))
	if err != nil {
		return "", err
	}
	caller.Release()
	s.takeSignInCookie(c, failureCookie)
	s.setSessionCookie(c, s.sessions.open(credential), 0)
	return "/", nil
}

// isSecure reports whether the browser reaches the gateway over TLS, its own or a proxy's.
func (s *server) isSecure(r *http.Request) bool {
	return r.TLS != nil || strings.HasPrefix(s.url, "https:")
}
