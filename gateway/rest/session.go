package rest

import (
	"cmp"
	"crypto/rand"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"
)

const (
	sessionLife      = 12 * time.Hour
	sessionsPerToken = 32
)

// sessions maps cookies to tokens. A browser sends a cookie to every port of a
// host, so the cookie is not the token: it is short-lived, and cannot be renewed
// by itself. Sessions end with the process.
type sessions struct {
	mu   sync.Mutex
	live map[string]session // by the digest of the cookie
}

type session struct {
	token   string // its digest
	expires time.Time
}

// open starts a session, ending the token's oldest if it has too many.
func (ss *sessions) open(token string) (cookie string) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	now := time.Now()
	maps.DeleteFunc(ss.live, func(_ string, s session) bool { return now.After(s.expires) })
	var ofToken []string
	for key, s := range ss.live {
		if s.token == token {
			ofToken = append(ofToken, key)
		}
	}
	if len(ofToken) >= sessionsPerToken {
		oldest := slices.MinFunc(ofToken, func(a, b string) int { return ss.live[a].expires.Compare(ss.live[b].expires) })
		delete(ss.live, oldest)
	}
	cookie = rand.Text()
	ss.live[digest(cookie)] = session{token, now.Add(sessionLife)}
	return cookie
}

func (ss *sessions) token(cookie string) (string, error) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	if s := ss.live[digest(cookie)]; time.Now().Before(s.expires) {
		return s.token, nil
	}
	return "", unauthorized("the session has ended; sign in again")
}

// end ends the request's session, if it has one.
func (ss *sessions) end(r *http.Request) {
	if cookie, err := r.Cookie(cookieName(r)); err == nil {
		ss.mu.Lock()
		defer ss.mu.Unlock()
		delete(ss.live, digest(cookie.Value))
	}
}

// cookieName holds the port, so that two gateways on one host do not sign each other out.
func cookieName(r *http.Request) string {
	return "decstore-" + cmp.Or((&url.URL{Host: r.Host}).Port(), "default")
}

func (r request) setCookie(value string, maxAge int) {
	http.SetCookie(r.Writer, &http.Cookie{
		Name: cookieName(r.Request), Value: value, Path: "/v1", MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteStrictMode, Secure: r.Request.TLS != nil,
	})
}

func (s *server) signIn(r request) error {
	if r.GetHeader("Authorization") == "" {
		return unauthorized("signing in takes a bearer token")
	}
	self, err := r.client.Self(r.ctx)
	if err != nil {
		return err
	}
	s.sessions.end(r.Request)
	r.setCookie(s.sessions.open(r.token), 0)
	return r.reply(self, nil)
}

func (s *server) signOut(r request) error {
	s.sessions.end(r.Request)
	r.setCookie("", -1)
	return r.done(nil)
}
