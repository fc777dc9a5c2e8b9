package rest

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/decstore/decstore/gateway/internal/enrol"
	"github.com/decstore/decstore/gateway/internal/openid"
	"github.com/decstore/decstore/internal/fault"
)

const (
	// maxWaiting bounds the people without a member whom the folder remembers.
	maxWaiting   = 200
	enrolTimeout = time.Minute
)

// reception decides which member a person is, once the provider has vouched for them.
type reception struct {
	people People
	issuer enrol.Issuer
	rules  []openid.Rule
}

// receive returns a person who is linked, or says why they are not.
func (r reception) receive(ctx context.Context, issuer string, claims openid.Claims) (Person, error) {
	// A browser that gives up must not leave a member that nobody is linked to.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), enrolTimeout)
	defer cancel()
	id := personID(issuer, claims.Subject)
	unlock, err := r.people.lock(ctx, id)
	if err != nil {
		return Person{}, err
	}
	defer unlock()
	before, err := r.people.read(id)
	if err != nil {
		return Person{}, err
	}
	p := before
	p.Issuer = issuer
	p.Subject = claims.Subject
	p.Email = fmt.Sprintf("%.254s", claims.Email)
	p.EmailVerified = claims.EmailVerified
	p.Name = fmt.Sprintf("%.200s", claims.Name)

	var refusal error
	switch p.State {
	case linked:
	case unlinked:
		refusal = fault.New(fault.Denied, "an admin has ended the sign-in of %s here", p.label())
	default:
		refusal = r.enrol(ctx, &p, claims)
	}
	if p.State == "" {
		r.makeRoom()
		p.become(waiting, "", "")
	}
	if p != before {
		if err := r.people.write(p); err != nil {
			return Person{}, err
		}
	}
	return p, refusal
}

func (p Person) label() string { return cmp.Or(p.Email, p.Name, p.Subject) }

// enrol links a person to a new member, if a rule allows it.
func (r reception) enrol(ctx context.Context, p *Person, claims openid.Claims) error {
	rule := slices.IndexFunc(r.rules, func(rule openid.Rule) bool { return rule.Allows(claims) })
	if rule < 0 {
		return r.notAllowed(*p, claims)
	}
	hints := []string{claims.Username, claims.Name}
	if claims.EmailVerified {
		hints = slices.Insert(hints, 0, claims.Email)
	}
	member, err := r.issuer.AddPerson(ctx, r.rules[rule].Org, hints...)
	if err != nil {
		return fmt.Errorf("%s could not be enrolled: %w", p.label(), err)
	}
	p.become(linked, member.Name, "")
	return nil
}

func (r reception) notAllowed(p Person, claims openid.Claims) error {
	ifVerified := claims
	ifVerified.EmailVerified = true
	if slices.ContainsFunc(r.rules, func(rule openid.Rule) bool { return rule.Allows(ifVerified) }) {
		return fault.New(fault.Denied, "the provider does not say that the address %s is verified; have it verified, or ask an admin to link you to a member", p.Email)
	}
	return fault.New(fault.Denied, "%s is not linked to a member here; ask an admin, who can now see that you are waiting", p.label())
}

// makeRoom forgets those who have waited longest. They can try again, so errors do not matter.
func (r reception) makeRoom() {
	people, _ := r.people.all()
	people = slices.DeleteFunc(people, func(p Person) bool { return p.State != waiting })
	for _, p := range people[:max(0, len(people)-maxWaiting+1)] {
		r.forgetIfWaiting(p.ID)
	}
}

// forgetIfWaiting does not wait long for the lock, which its own caller may hold.
func (r reception) forgetIfWaiting(id string) {
	ctx, cancel := context.WithTimeout(context.Background(), 50*time.Millisecond)
	defer cancel()
	unlock, err := r.people.lock(ctx, id)
	if err != nil {
		return
	}
	defer unlock()
	if p, _ := r.people.read(id); p.State == waiting {
		_ = os.Remove(r.people.path(id))
	}
}
