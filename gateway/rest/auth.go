package rest

import (
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/internal/fault"
)

// consoleHeader must come with every change that a cookie authenticates. Another
// origin cannot send it without a preflight, and the gateway allows none.
const consoleHeader = "X-DecStore-Console"

// authenticate returns the request's token, from its header or its session, and the token's digest.
func (s *server) authenticate(r *http.Request) (t Token, hash string, err error) {
	if header := r.Header.Get("Authorization"); header != "" {
		scheme, secret, _ := strings.Cut(header, " ")
		if !strings.EqualFold(scheme, "Bearer") {
			return t, "", unauthorized("the Authorization header must be `Bearer TOKEN`")
		}
		hash = digest(strings.TrimSpace(secret))
	} else if hash, err = s.fromCookie(r); err != nil {
		return t, "", err
	}
	t, err = s.tokens.check(hash)
	return t, hash, err
}

func (s *server) fromCookie(r *http.Request) (hash string, err error) {
	cookie, err := r.Cookie(cookieName(r))
	if err != nil {
		return "", unauthorized("send `Authorization: Bearer TOKEN`, with a token from `decstore token create`")
	}
	if !sameOrigin(r) {
		return "", fault.New(fault.Denied, "a console session does not serve requests from other sites")
	}
	if !reads(r) && r.Header.Get(consoleHeader) == "" {
		return "", fault.New(fault.Denied, "a change through a console session needs the header %s", consoleHeader)
	}
	return s.sessions.token(cookie.Value)
}

func reads(r *http.Request) bool { return r.Method == http.MethodGet || r.Method == http.MethodHead }

// sameOrigin reports whether a browser's request came from the console or the
// address bar. SameSite cookies do not tell the ports of a host apart, and
// http.CrossOriginProtection passes every GET, which here can put a read on the ledger.
func sameOrigin(r *http.Request) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		return site == "same-origin" || site == "none" && reads(r)
	}
	for _, name := range []string{"Origin", "Referer"} {
		if value := r.Header.Get(name); value != "" {
			from, err := url.Parse(value)
			return err == nil && from.Host == r.Host
		}
	}
	return true
}

// guardHost stops DNS rebinding, by which a site points its own name at loopback
// to become the gateway's origin. Under TLS the certificate does that.
func guardHost(c *gin.Context) {
	host := (&url.URL{Host: c.Request.Host}).Hostname()
	if c.Request.TLS == nil && !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback() {
		fail(c, refuse(http.StatusMisdirectedRequest, fault.Denied, "without TLS the gateway answers only to localhost and loopback addresses"))
	}
}

// guardContent keeps any answer from being run, framed, sniffed, cached, or read by another origin.
func guardContent(c *gin.Context) {
	c.Header("Content-Security-Policy", "sandbox; default-src 'none'; frame-ancestors 'none'")
	c.Header("Cross-Origin-Resource-Policy", "same-origin")
	c.Header("X-Content-Type-Options", "nosniff")
	c.Header("Cache-Control", "no-store")
}
