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

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway/internal/front"
)

const (
	sessionLife           = 12 * time.Hour
	sessionsPerCredential = 32
)

// sessions maps cookies to credentials: tokens, and people's links. A browser sends a
// cookie to every port of a host, so the cookie is not the token: it is short-lived, and
// cannot be renewed by itself. Sessions end with the process.
type sessions struct {
	mu   sync.Mutex
	live map[string]session // by the digest of the cookie
}

type session struct {
	front.Credential
	expires time.Time
}

// open starts a session, ending the credential's oldest if it has too many.
func (ss *sessions) open(credential front.Credential) (cookie string) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	now := time.Now()
	maps.DeleteFunc(ss.live, func(_ string, s session) bool { return now.After(s.expires) })
	var others []string
	for key, s := range ss.live {
		if s.ID == credential.ID {
			others = append(others, key)
		}
	}
	if len(others) >= sessionsPerCredential {
		oldest := slices.MinFunc(others, func(a, b string) int { return ss.live[a].expires.Compare(ss.live[b].expires) })
		delete(ss.live, oldest)
	}
	cookie = rand.Text()
	ss.live[digest(cookie)] = session{credential, now.Add(sessionLife)}
	return cookie
}

// credential returns what a session rests on, if both are still valid.
func (ss *sessions) credential(cookie string) (front.Credential, error) {
	ss.mu.Lock()
	s := ss.live[digest(cookie)]
	ss.mu.Unlock()
	if !time.Now().Before(s.expires) {
		return front.Credential{}, unauthorized("the session has ended; sign in again")
	}
	return s.Credential, s.Recheck()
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

func (s *server) setSessionCookie(c *gin.Context, value string, maxAge int) {
	http.SetCookie(c.Writer, &http.Cookie{
		Name: cookieName(c.Request), Value: value, Path: "/v1", MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteStrictMode, Secure: s.isSecure(c.Request),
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
	s.setSessionCookie(r.Context, s.sessions.open(r.credential), 0)
	return r.reply(self, nil)
}

func (s *server) signOut(r request) error {
	s.sessions.end(r.Request)
	s.setSessionCookie(r.Context, "", -1)
	return r.done(nil)
}
