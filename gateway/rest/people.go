package rest

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/gateway/internal/openid"
	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
)

const (
	personFormat = 1
	// personCredential starts the id of a credential that a sign-in gave.
	personCredential = "person:"
)

// The states of a person.
const (
	linked   = "linked"
	waiting  = "waiting"
	unlinked = "unlinked"
)

// Person is someone whom an OpenID Connect provider knows.
type Person struct {
	// ID stands for the issuer and the subject, which together are the person.
	ID      string `json:"id"`
	Issuer  string `json:"issuer"`
	Subject string `json:"subject"`
	// Email and Name are as the provider last gave them, and only help an admin to tell who it is.
	Email         string `json:"email,omitempty"`
	EmailVerified bool   `json:"email_verified,omitempty"`
	Name          string `json:"name,omitempty"`
	// State is "linked", for one who signs in as Member; "waiting", for one who has tried and has no
	// member; or "unlinked", for one whom an admin has shut out, and who is not enrolled again.
	State  string `json:"state"`
	Member string `json:"member,omitempty"`
	// Since is when the state began, and By the admin who set it, if one did.
	Since time.Time `json:"since"`
	By    string    `json:"by,omitempty"`
}

type personFile struct {
	Format int `json:"format"`
	Person
}

// People keeps who signs in as which member, in the folder that it names. A gateway reads
// a person's file on every request, so a change by any process takes effect at once.
// The methods take the client of an admin, and concern its organisation.
type People string

func personID(issuer, subject string) string { return digest(issuer + "\n" + subject)[:2*idLength] }

func (ps People) folder() string { return profile.Dir(ps).Path("people") }

func (ps People) path(id string) string { return profile.Dir(ps).Path("people", id+".json") }

// read gives a person with no state if there is no file.
func (ps People) read(id string) (Person, error) {
	var f personFile
	err := durable.ReadJSON(ps.path(id), personFormat, &f)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	f.ID = id
	return f.Person, err
}

func (ps People) write(p Person) error {
	return durable.WriteJSON(ps.path(p.ID), personFile{personFormat, p})
}

// lock keeps every process from changing one person. It shares 256 files among all.
func (ps People) lock(ctx context.Context, id string) (unlock func(), err error) {
	if err := os.MkdirAll(ps.folder(), 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(profile.Dir(ps).Path("people", id[:2]+".lock"))
	if _, err := lock.TryLockContext(ctx, 20*time.Millisecond); err != nil {
		return nil, err
	}
	return func() { _ = lock.Close() }, nil
}

// all returns everyone, oldest first. An error names the files that it had to leave out.
func (ps People) all() ([]Person, error) {
	entries, err := os.ReadDir(ps.folder())
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	people := []Person{}
	for _, entry := range entries {
		id, ok := strings.CutSuffix(entry.Name(), ".json")
		if !ok {
			continue
		}
		p, failed := ps.read(id)
		err = errors.Join(err, failed)
		if failed == nil && p.State != "" {
			people = append(people, p)
		}
	}
	slices.SortFunc(people, func(a, b Person) int { return cmp.Or(a.Since.Compare(b.Since), cmp.Compare(a.ID, b.ID)) })
	return people, err
}

func (p Person) concerns(admin gateway.Member) bool {
	switch p.State {
	case linked:
		return inOrg(p.Member, admin.Org)
	case unlinked:
		return inOrg(p.By, admin.Org)
	}
	return true
}

// List returns those whom the organisation has linked or unlinked, and those who are
// waiting, oldest first. With an error it returns those that it could read.
func (ps People) List(ctx context.Context, admin *gateway.Client) ([]Person, error) {
	self, err := asAdmin(ctx, admin)
	if err != nil {
		return nil, err
	}
	people, err := ps.all()
	return slices.DeleteFunc(people, func(p Person) bool { return !p.concerns(self) }), err
}

// Link lets a person sign in as a member whose identity is in the folder, with all its rights.
func (ps People) Link(ctx context.Context, admin *gateway.Client, issuer, subject, member string) (Person, error) {
	self, err := asAdmin(ctx, admin)
	if err := cmp.Or(err, openid.CheckIssuer(issuer), openid.CheckSubject(subject)); err != nil {
		return Person{}, err
	}
	member, err = servedMember(ctx, admin, profile.Dir(ps), member)
	if err != nil {
		return Person{}, err
	}
	id := personID(issuer, subject)
	unlock, err := ps.lock(ctx, id)
	if err != nil {
		return Person{}, err
	}
	defer unlock()
	p, err := ps.read(id)
	switch {
	case err != nil:
		return Person{}, err
	case !p.concerns(self):
		return Person{}, fault.New(fault.Conflict, "that person belongs to another organisation")
	case p.State == linked && p.Member == member:
		return p, nil
	case p.State == linked:
		return Person{}, fault.New(fault.Conflict, "that person signs in as %s; unlink %s first", p.Member, p.ID)
	}
	p.Issuer = issuer
	p.Subject = subject
	p.become(linked, member, self.Name)
	return p, ps.write(p)
}

func (p *Person) become(state, member, by string) {
	p.State = state
	p.Member = member
	p.By = by
	p.Since = time.Now().UTC()
}

// Unlink ends a person's link, with its sessions and its transfers under way. The member stays.
// A person who is only waiting is forgotten.
func (ps People) Unlink(ctx context.Context, admin *gateway.Client, id string) error {
	self, err := asAdmin(ctx, admin)
	if err != nil {
		return err
	}
	if _, err := hex.DecodeString(id); err != nil || len(id) != 2*idLength {
		return fault.New(fault.Invalid, "%.80q is not an id from `decstore person ls`", id)
	}
	unlock, err := ps.lock(ctx, id)
	if err != nil {
		return err
	}
	defer unlock()
	p, err := ps.read(id)
	switch {
	case err != nil:
		return err
	case p.State == "" || !p.concerns(self):
		return fault.New(fault.NotFound, "%s has no person %s", self.Org, id)
	case p.State == waiting:
		return os.Remove(ps.path(id))
	}
	p.become(unlinked, "", self.Name)
	return ps.write(p)
}

// credential lasts as long as this link does. Linking the person again does not revive it.
func (ps People) credential(p Person) front.Credential {
	recheck := func() error {
		now, err := ps.read(p.ID)
		switch {
		case err != nil:
			return fault.New(fault.Unavailable, "the gateway cannot read the file of person %s", p.ID)
		case now.Member != p.Member || !now.Since.Equal(p.Since):
			return unauthorized("an admin has ended your sign-in as %s", p.Member)
		}
		return nil
	}
	return front.Credential{Member: record.LedgerName(p.Member), ID: personCredential + p.ID, Recheck: recheck}
}
