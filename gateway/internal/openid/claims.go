package openid

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/decstore/decstore/internal/fault"
)

// maxSubject is the limit that OpenID Connect sets.
const maxSubject = 255

// Claims is what a provider says of a person. Only the subject tells people apart.
type Claims struct {
	Subject       string
	Email         string
	EmailVerified bool
	Username      string
	Name          string
	Groups        []string
}

// CheckSubject refuses what cannot be a person's subject.
func CheckSubject(subject string) error {
	if subject == "" || len(subject) > maxSubject || !utf8.ValidString(subject) || strings.ContainsFunc(subject, unicode.IsControl) {
		return fault.New(fault.Invalid, "a subject is text of 1 to %d bytes, not %.80q", maxSubject, subject)
	}
	return nil
}

// statement is claims as providers write them. Some give true as a string, and one group as no list.
type statement struct {
	Party    string `json:"azp"`
	Email    string `json:"email"`
	Verified any    `json:"email_verified"`
	Username string `json:"preferred_username"`
	Name     string `json:"name"`
	Groups   any    `json:"groups"`
}

// complete takes from another statement what this one lacks.
func (s *statement) complete(other statement) {
	if s.Email == "" || (s.Email == other.Email && s.Verified == nil) {
		s.Email = other.Email
		s.Verified = other.Verified
	}
	if s.Groups == nil {
		s.Groups = other.Groups
	}
	s.Username = cmp.Or(s.Username, other.Username)
	s.Name = cmp.Or(s.Name, other.Name)
}

func (s *statement) claims(subject string) Claims {
	c := Claims{Subject: subject, Email: s.Email, EmailVerified: fmt.Sprint(s.Verified) == "true", Username: s.Username, Name: s.Name}
	groups, isList := s.Groups.([]any)
	if !isList {
		groups = []any{s.Groups}
	}
	for _, group := range groups {
		if name, ok := group.(string); ok {
			c.Groups = append(c.Groups, name)
		}
	}
	return c
}
