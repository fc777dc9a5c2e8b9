package rest

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/internal/fault"
)

// consoleHeader must come with every change that a cookie authenticates. Another
// origin cannot send it without a preflight, and the gateway allows none.
const consoleHeader = "X-DecStore-Console"

// credential checks the token in a request's header, or else its session.
func (s *server) credential(r *http.Request) (front.Credential, error) {
	header := r.Header.Get("Authorization")
	if header == "" {
		return s.fromCookie(r)
	}
	scheme, secret, _ := strings.Cut(header, " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return front.Credential{}, unauthorized("the Authorization header must be `Bearer TOKEN`")
	}
	return s.tokens.credential(digest(strings.TrimSpace(secret)))
}

func (s *server) fromCookie(r *http.Request) (front.Credential, error) {
	cookie, err := r.Cookie(cookieName(r))
	if err != nil {
		return front.Credential{}, unauthorized("send `Authorization: Bearer TOKEN`, with a token from `decstore token create`")
	}
	if !sameOrigin(r) {
		return front.Credential{}, fault.New(fault.Denied, "a console session does not serve requests from other sites")
	}
	if !reads(r) && r.Header.Get(consoleHeader) == "" {
		return front.Credential{}, fault.New(fault.Denied, "a change through a console session needs the header %s", consoleHeader)
	}
	return s.sessions.credential(cookie.Value)
}

func reads(r *http.Request) bool { return r.Method == http.MethodGet || r.Method == http.MethodHead }

// sameOrigin reports whether a browser's request came from the console or the
// address bar. SameSite cookies do not tell the ports of a host apart, and
// http.CrossOriginProtection passes every GET, which here can put a read on the ledger.
func sameOrigin(r *http.Request) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		fromAddressBar := site == "none" && reads(r)
		return site == "same-origin" || fromAddressBar
	}
	for _, name := range []string{"Origin", "Referer"} {
		if value := r.Header.Get(name); value != "" {
			from, err := url.Parse(value)
			return err == nil && from.Host == r.Host
		}
	}
	return true
}

func guardHost(c *gin.Context) {
	if err := front.CheckHost(c.Request); err != nil {
		fail(c, err)
	}
}

// guardContent keeps any answer from being run, framed, sniffed, cached, or read by another origin.
func guardContent(c *gin.Context) {
	c.Header("Content-Security-Policy", "sandbox; default-src 'none'; frame-ancestors 'none'")
	c.Header("Cross-Origin-Resource-Policy", "same-origin")
	c.Header("X-Content-Type-Options", "nosniff")
	c.Header("Cache-Control", "no-store")
}
