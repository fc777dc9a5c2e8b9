package provider

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"
)

// store is the part of op.Storage that the code flow uses. Any other method panics.
type store struct {
	op.Storage
	secret string
	people []Person
	key    *ecdsa.PrivateKey

	mu        sync.Mutex
	redirects []string
	requests  map[string]request // by id
	codes     map[string]string  // → the id of a request
}

func newStore(secret string, people []Person) (*store, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	return &store{secret: secret, people: people, key: key, requests: map[string]request{}, codes: map[string]string{}}, err
}

func (s *store) register(redirect string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.redirects = append(s.redirects, redirect)
}

func (s *store) logIn(id, username string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r, known := s.requests[id]
	i := slices.IndexFunc(s.people, func(p Person) bool { return p.Username == username })
	if known && i >= 0 {
		r.subject = s.people[i].Subject
		s.requests[id] = r
	}
}

// CreateAuthRequest insists on all that a careful client sends.
func (s *store) CreateAuthRequest(_ context.Context, asked *oidc.AuthRequest, _ string) (op.AuthRequest, error) {
	if asked.CodeChallengeMethod != oidc.CodeChallengeMethodS256 || asked.State == "" || asked.Nonce == "" {
		return nil, oidc.ErrInvalidRequest().WithDescription("PKCE with S256, a state and a nonce are required")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	r := request{AuthRequest: asked, id: rand.Text()}
	s.requests[r.id] = r
	return r, nil
}

func (s *store) AuthRequestByID(_ context.Context, id string) (op.AuthRequest, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r, ok := s.requests[id]
	if !ok {
		return nil, errors.New("there is no such request")
	}
	return r, nil
}

func (s *store) AuthRequestByCode(ctx context.Context, code string) (op.AuthRequest, error) {
	s.mu.Lock()
	id := s.codes[code]
	s.mu.Unlock()
	return s.AuthRequestByID(ctx, id)
}

func (s *store) SaveAuthCode(_ context.Context, id, code string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.codes[code] = id
	return nil
}

func (s *store) DeleteAuthRequest(_ context.Context, id string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.requests, id)
	return nil
}

func (s *store) CreateAccessToken(context.Context, op.TokenRequest) (string, time.Time, error) {
	return rand.Text(), time.Now().Add(time.Hour), nil
}

func (s *store) SigningKey(context.Context) (op.SigningKey, error) { return key{s.key}, nil }

func (s *store) KeySet(context.Context) ([]op.Key, error) { return []op.Key{key{s.key.Public()}}, nil }

func (s *store) SignatureAlgorithms(context.Context) ([]jose.SignatureAlgorithm, error) {
	return []jose.SignatureAlgorithm{jose.ES256}, nil
}

func (s *store) GetClientByClientID(_ context.Context, id string) (op.Client, error) {
	if id != ClientID {
		return nil, errors.New("there is no such client")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return client{slices.Clone(s.redirects)}, nil
}

func (s *store) AuthorizeClientIDSecret(_ context.Context, id, secret string) error {
	if id != ClientID || secret != s.secret {
		return errors.New("the secret is wrong")
	}
	return nil
}

// SetUserinfoFromScopes leaves all but the subject out of the ID token, as the standard has it for the code flow.
func (s *store) SetUserinfoFromScopes(_ context.Context, info *oidc.UserInfo, subject, _ string, _ []string) error {
	info.Subject = subject
	return nil
}

func (s *store) SetUserinfoFromToken(_ context.Context, info *oidc.UserInfo, _, subject, _ string) error {
	p := s.people[slices.IndexFunc(s.people, func(p Person) bool { return p.Subject == subject })]
	info.Subject = p.Subject
	info.PreferredUsername = p.Username
	info.Name = p.Name
	info.Email = p.Email
	info.EmailVerified = oidc.Bool(!p.Unverified)
	info.AppendClaims("groups", p.Groups)
	return nil
}
