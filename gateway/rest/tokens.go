package rest

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/profile"
)

// DefaultTokenLife is how long a token lasts unless its creator says otherwise.
const DefaultTokenLife = 30 * 24 * time.Hour

const (
	tokenFormat  = 1
	tokenPrefix  = "dst_" // lets secret scanners, and Revoke, tell a token from an id
	idLength     = 16
	maxTokenName = 100
	// keepExpired is how long an expired token is still listed, and refused by name.
	keepExpired = 7 * 24 * time.Hour
)

// Token describes a bearer token. It is not secret.
type Token struct {
	ID      string    `json:"id"`
	Member  string    `json:"member"`
	Name    string    `json:"name"`
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires"`
	// By is the admin who made it through the API, if one did. A token for another member
	// works only while its maker is an admin.
	By string `json:"by,omitempty"`
}

type tokenFile struct {
	Format int `json:"format"`
	Token
	SHA256 string `json:"sha256"`
}

// Tokens keeps the bearer tokens of the folder that it names: one file each, with
// only a hash of the secret. A gateway reads the file on every request, so a change
// by any process takes effect at once.
type Tokens string

func (ts Tokens) path(id string) string { return profile.Dir(ts).Path("tokens", id+".json") }

func digest(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// Create makes a token for a member whose identity is in the folder, by default the
// folder's own. The secret cannot be had again. name is a note for people.
func (ts Tokens) Create(member, name string, life time.Duration) (secret string, t Token, err error) {
	return ts.create(Token{Member: member, Name: name}, life)
}

// create fills in the rest of a token.
func (ts Tokens) create(t Token, life time.Duration) (string, Token, error) {
	switch {
	case life <= 0:
		return "", Token{}, fault.New(fault.Invalid, "a token must last for more than %s", life)
	case len(t.Name) > maxTokenName || !utf8.ValidString(t.Name):
		return "", Token{}, fault.New(fault.Invalid, "a token's name is UTF-8 text of up to %d bytes", maxTokenName)
	}
	_, m, _, err := profile.Dir(ts).Identity(t.Member)
	if err != nil {
		return "", Token{}, err
	}
	ts.prune()
	secret := tokenPrefix + rand.Text()
	hash := digest(secret)
	now := time.Now().UTC()
	t = Token{ID: hash[:idLength], Member: m.Name, Name: t.Name, Created: now, Expires: now.Add(life), By: t.By}
	return secret, t, durable.WriteJSON(ts.path(t.ID), tokenFile{tokenFormat, t, hash})
}

// prune removes tokens that expired long ago. One that stays is still refused, so errors do not matter.
func (ts Tokens) prune() {
	tokens, _ := ts.List()
	for _, t := range tokens {
		if time.Since(t.Expires) > keepExpired {
			_ = os.Remove(ts.path(t.ID))
		}
	}
}

func (ts Tokens) read(id string) (f tokenFile, err error) {
	err = durable.ReadJSON(ts.path(id), tokenFormat, &f)
	f.ID = id
	return f, err
}

// List returns the tokens, oldest first. An error names the files that it had to leave out.
func (ts Tokens) List() ([]Token, error) {
	entries, err := os.ReadDir(profile.Dir(ts).Path("tokens"))
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	tokens := []Token{}
	for _, entry := range entries {
		id, ok := strings.CutSuffix(entry.Name(), ".json")
		if !ok {
			continue
		}
		if f, failed := ts.read(id); failed == nil {
			tokens = append(tokens, f.Token)
		} else if !errors.Is(failed, fs.ErrNotExist) {
			err = errors.Join(err, failed)
		}
	}
	slices.SortFunc(tokens, func(a, b Token) int { return cmp.Or(a.Created.Compare(b.Created), cmp.Compare(a.ID, b.ID)) })
	return tokens, err
}

// Revoke ends a token, given by its id or its secret, with its console sessions and
// its transfers under way. It returns the id.
func (ts Tokens) Revoke(token string) (id string, err error) {
	id = token
	if strings.HasPrefix(token, tokenPrefix) {
		id = digest(token)[:idLength]
	}
	if _, err := hex.DecodeString(id); err != nil || len(id) != idLength {
		return "", fault.New(fault.Invalid, "that is neither a token nor an id from `decstore token ls`")
	}
	err = os.Remove(ts.path(id))
	if errors.Is(err, fs.ErrNotExist) {
		return "", fault.New(fault.NotFound, "there is no token %s", id)
	}
	if err != nil {
		return "", err
	}
	return id, durable.SyncDir(profile.Dir(ts).Path("tokens"))
}

// check returns the token whose secret has the given digest, if it is valid now.
func (ts Tokens) check(hash string) (Token, error) {
	f, err := ts.read(hash[:idLength])
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return Token{}, fault.New(fault.Unavailable, "the gateway cannot read the file of token %s", f.ID)
	case subtle.ConstantTimeCompare([]byte(f.SHA256), []byte(hash)) != 1:
		return Token{}, unauthorized("the token is unknown or has been revoked")
	case !time.Now().Before(f.Expires):
		return Token{}, unauthorized("the token expired on %s", f.Expires.Format(time.RFC3339))
	}
	return f.Token, nil
}

// credential is check for the gate, which repeats it during a long request.
func (ts Tokens) credential(hash string) (front.Credential, error) {
	token, err := ts.check(hash)
	recheck := func() error {
		_, err := ts.check(hash)
		return err
	}
	return front.Credential{Member: token.Member, Maker: token.By, ID: token.ID, Recheck: recheck}, err
}

// SignInLink returns the link that opens the console of the gateway at url. The
// token is in the fragment, which a browser does not send, so no log holds it.
func SignInLink(url, secret string) string {
	return strings.TrimRight(url, "/") + "/#token=" + secret
}
