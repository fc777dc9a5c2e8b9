package rest

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// What a token that is made over HTTP is held to. The command line is not.
const (
	maxTokenLife    = 366 * 24 * time.Hour
	maxMemberTokens = 200
)

// visibleTokens returns an admin's organisation's tokens, and anyone else's own.
func (s *server) visibleTokens(r request) ([]Token, error) {
	self, err := r.client.Self(r.ctx)
	if err != nil {
		return nil, err
	}
	tokens, err := s.tokens.List()
	if err != nil {
		s.log.Warn("some tokens cannot be listed", "why", err.Error())
	}
	visible := []Token{}
	for _, t := range tokens {
		t.Member = record.ReadableName(t.Member)
		if t.Member == self.Name || (self.Admin && inOrg(t.Member, self.Org)) {
			visible = append(visible, t)
		}
	}
	return visible, nil
}

func (s *server) listTokens(r request) error {
	tokens, err := s.visibleTokens(r)
	return r.reply(gin.H{"tokens": tokens}, err)
}

// createToken is for admins only, so that revoking anyone else's token or link leaves its holder nothing.
func (s *server) createToken(r request) error {
	var body struct {
		Member, Name string
		Life         *int64
	}
	self, err := r.admin()
	if err := cmp.Or(err, r.decode(&body)); err != nil {
		return err
	}
	life := DefaultTokenLife
	if body.Life != nil {
		if most := int64(maxTokenLife.Seconds()); *body.Life < 1 || *body.Life > most {
			return fault.New(fault.Invalid, "`life` must be from 1 to %d seconds", most)
		}
		life = time.Duration(*body.Life) * time.Second
	}
	member, err := servedMember(r.ctx, r.client, s.dir, cmp.Or(body.Member, self.Name))
	if err != nil {
		return err
	}
	tokens, err := s.visibleTokens(r)
	if err != nil {
		return err
	}
	live := slices.DeleteFunc(tokens, func(t Token) bool { return t.Member != member || time.Now().After(t.Expires) })
	if len(live) >= maxMemberTokens {
		return fault.New(fault.Conflict, "%s has %d tokens; revoke one first", member, len(live))
	}
	secret, token, err := s.tokens.create(Token{Member: member, Name: body.Name, By: self.Name}, life)
	if err != nil {
		return err
	}
	token.Member = member
	s.logChange(r, "made a token", "token_id", token.ID, "member", member)
	r.Status(http.StatusCreated)
	return r.reply(struct {
		Token
		Secret string `json:"token"`
		Link   string `json:"link"`
	}{token, secret, SignInLink(s.urlFor(r.Request), secret)}, nil)
}

func (s *server) revokeToken(r request) error {
	id := r.Param("id")
	tokens, err := s.visibleTokens(r)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(tokens, func(t Token) bool { return t.ID == id }) {
		return fault.New(fault.NotFound, "none of the tokens that you can list has that id")
	}
	if _, err := s.tokens.Revoke(id); err != nil {
		return err
	}
	s.logChange(r, "revoked a token", "token_id", id)
	return r.done(nil)
}
