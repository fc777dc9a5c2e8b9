package openid

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"strconv"
	"strings"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

// AttemptLife is how long a person has to sign in at the provider.
const AttemptLife = 15 * time.Minute

// attempt is the secrets of one sign-in.
type attempt struct{ state, nonce, verifier string }

// attempts derives them from a browser's ticket, under a key that ends with the process.
type attempts struct{ key []byte }

func newAttempts() attempts { return attempts{key: []byte(rand.Text())} }

// newTicket returns the time and a random text. Changing either changes the state.
func newTicket(now time.Time) string { return strconv.FormatInt(now.Unix(), 10) + "." + rand.Text() }

func (as attempts) of(ticket string) attempt {
	derive := func(purpose string) string {
		mac := hmac.New(sha256.New, as.key)
		mac.Write([]byte(purpose + " " + ticket))
		return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
	}
	return attempt{state: derive("state"), nonce: derive("nonce"), verifier: derive("verifier")}
}

// resume returns the attempt that a browser began, if the state is that attempt's.
func (as attempts) resume(ticket, state string, now time.Time) (attempt, error) {
	a := as.of(ticket)
	stamp, _, _ := strings.Cut(ticket, ".")
	began, err := strconv.ParseInt(stamp, 10, 64)
	switch {
	case err != nil || !hmac.Equal([]byte(a.state), []byte(state)):
		return attempt{}, fault.New(fault.Denied, "this sign-in was not begun in this browser, or is too old; try again")
	case now.Sub(time.Unix(began, 0)) > AttemptLife:
		return attempt{}, fault.New(fault.Denied, "the sign-in took more than %.0f minutes; try again", AttemptLife.Minutes())
	}
	return a, nil
}
