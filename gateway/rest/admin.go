package rest

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
)

// asAdmin guards what the gateway does by itself, where the chaincode checks nobody.
func asAdmin(ctx context.Context, c *gateway.Client) (gateway.Member, error) {
	self, err := c.Self(ctx)
	if err == nil && (!self.Admin || self.Revoked) {
		err = fault.New(fault.Denied, "only an admin of %s may do this, and %s is not one", self.Org, self.Name)
	}
	return self, err
}

// admin returns the caller, if it is an admin.
func (r request) admin() (gateway.Member, error) { return asAdmin(r.ctx, r.client) }

func orgOf(member string) string {
	_, org, _ := strings.Cut(member, "@")
	return org
}

func inOrg(member, org string) bool { return orgOf(member) == org }

// servedMember checks that a member is of the admin's organisation, has not been revoked,
// and has its identity in the folder. It returns the name as people write it.
func servedMember(ctx context.Context, admin *gateway.Client, dir profile.Dir, name string) (string, error) {
	folder, err := dir.Member(name)
	if err != nil {
		return "", err
	}
	name = record.ReadableName(folder.Name)
	if !inOrg(admin.Member(), folder.Org) {
		return "", fault.New(fault.Denied, "only an admin of %s may do this", folder.Org)
	}
	members, err := admin.Members(ctx)
	if err != nil {
		return "", err
	}
	i := slices.IndexFunc(members, func(m gateway.Member) bool { return m.Name == name })
	switch {
	case i < 0:
		return "", fault.New(fault.NotFound, "there is no member %s", name)
	case members[i].Revoked:
		return "", fault.New(fault.Conflict, "%s has been revoked", name)
	case !folder.Exists():
		return "", fault.New(fault.Conflict, "the keys of %s are not on this gateway; its operator can bring them with `decstore key import`", name)
	}
	return name, nil
}

// logChange records what an admin changes on the gateway itself, which no ledger shows.
func (s *server) logChange(r request, what string, details ...any) {
	s.log.Info(what, append([]any{"by", r.client.Member()}, details...)...)
}

func (s *server) describeGateway(r request) error {
	org := orgOf(r.client.Member())
	members := []string{}
	for _, member := range s.dir.Members() {
		if inOrg(member, org) {
			members = append(members, record.ReadableName(member))
		}
	}
	answer := gin.H{"members": members, "adds_members": s.issuer.Check(org) == nil, "mail": s.notifier != nil}
	if s.signOn != nil {
		answer["issuer"] = s.signOn.provider.Issuer()
	}
	return r.reply(answer, nil)
}

func (s *server) addMember(r request) error {
	var body struct {
		Name           string
		Admin, Auditor bool
	}
	self, err := r.admin()
	if err := cmp.Or(err, r.decode(&body)); err != nil {
		return err
	}
	if !strings.Contains(body.Name, "@") {
		body.Name += "@" + self.Org
	}
	if !inOrg(body.Name, self.Org) {
		return fault.New(fault.Denied, "you can add members only to %s, so the name must be NAME or NAME@%[1]s", self.Org)
	}
	role := pki.Client
	if body.Admin {
		role = pki.Admin
	}
	// A caller that gives up must not leave half a member.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.ctx), enrolTimeout)
	defer cancel()
	member, err := s.issuer.Add(ctx, body.Name, role)
	if err != nil {
		return err
	}
	s.logChange(r, "added a member", "member", member.Name, "admin", member.Admin)
	if body.Auditor {
		if err := r.client.SetAuditor(ctx, member.Name, true); err != nil {
			return fault.New(fault.KindOf(err), "%s was added, but is not an auditor: %w", member.Name, err)
		}
		member.Auditor = true
	}
	// The member exists by now, so a warning that cannot be had must not fail the request.
	similar, err := r.client.SimilarMembers(r.ctx, member.Name)
	if err != nil {
		s.log.Warn("cannot look for members with a similar name", "member", member.Name, "why", err.Error())
	}
	r.Status(http.StatusCreated)
	return r.reply(struct {
		gateway.Member
		Similar []string `json:"similar,omitempty"`
	}{member, similar}, nil)
}

func setAuditor(r request) error {
	return r.done(r.client.SetAuditor(r.ctx, r.Param("member"), r.Request.Method == http.MethodPut))
}

func (s *server) listPeople(r request) error {
	people, err := s.people.List(r.ctx, r.client)
	if len(people) > 0 && err != nil {
		s.log.Warn("some people cannot be listed", "why", err.Error())
		err = nil
	}
	return r.reply(gin.H{"people": people}, err)
}

func (s *server) linkPerson(r request) error {
	var body struct{ Issuer, Subject, Member string }
	_, err := r.admin()
	if err := cmp.Or(err, r.decode(&body)); err != nil {
		return err
	}
	if body.Issuer == "" && s.signOn == nil {
		return errNoProvider
	}
	if body.Issuer == "" {
		body.Issuer = s.signOn.provider.Issuer()
	}
	person, err := s.people.Link(r.ctx, r.client, body.Issuer, body.Subject, body.Member)
	if err == nil {
		s.logChange(r, "linked a person", "person", person.ID, "member", person.Member)
	}
	return r.reply(person, err)
}

func (s *server) unlinkPerson(r request) error {
	err := s.people.Unlink(r.ctx, r.client, r.Param("id"))
	if err == nil {
		s.logChange(r, "unlinked a person", "person", r.Param("id"))
	}
	return r.done(err)
}
