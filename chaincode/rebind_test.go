package chaincode

import (
	"strings"
	"testing"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/consortium/hostile"
)

var enrolment = record.Enrolment{PublicKey: memberKey}

func rebinding(member string, to *caller) record.Rebinding {
	return record.Rebinding{Member: member, Certificate: to.Cert.Raw}
}

// rebind returns the member with a new certificate, which has not enrolled yet.
func (w *world) rebind(admin, m *caller, common string, role pki.Role) *caller {
	w.t.Helper()
	next := *w.issue(common, m.Org, role)
	next.name = m.name
	w.do(admin, record.RebindMember, rebinding(m.name, &next))
	return &next
}

func (w *world) described(name string) record.Member {
	return call(w, w.admin("a"), record.GetStanding, record.StandingQuery{Name: name}).Member
}

func TestAReboundMemberKeepsItsNameAndGrants(t *testing.T) {
	w := newWorld(t)
	w.addNodes(1, 1, 1)
	admin, first := w.admin("a"), w.member("ann", "a")
	bob := w.member("bob", "a")
	space := w.createSpace(first, 1)
	former := []*caller{first}
	for _, step := range []struct {
		common string
		role   pki.Role
	}{{"ann@a", pki.Admin}, {"Анна", pki.Admin}, {"bob", pki.Client}, {"ann@a", pki.Client}} {
		now := w.rebind(admin, first, step.common, step.role)
		if key := w.described("ann@a").Cert.Key; key != nil {
			t.Errorf("%v: nodes would admit a certificate that Fabric has not checked", step)
		}
		w.do(now, record.Enrol, enrolment)
		m := w.described("ann@a")
		isAdmin := step.role == pki.Admin
		if m.Subject != now.Cert.Subject.String() || m.Admin != isAdmin || !m.Cert.Equal(record.CertificateOf(now.Cert)) {
			t.Errorf("%v gives %+v", step, m)
		}
		if name := call(w, now, record.Identify, record.None{}).Name; name != "ann@a" {
			t.Errorf("%v is identified as %s", step, name)
		}
		granted := w.change(now, bob.name, leaf(space+"/"+number(len(former)), accesstree.Read))
		if !strings.Contains(string(granted.Event), `"actor":"ann@a"`) {
			t.Errorf("%v acts as %.80s", step, string(granted.Event))
		}
		if err := w.try(now, record.SetAuditor, record.Auditorship{Member: bob.name}).Err; (err == nil) != isAdmin {
			t.Errorf("%v, acting as an admin, gets %v", step, err)
		}
		for _, old := range former {
			if old.Cert.Subject.String() != m.Subject {
				w.refuses(fault.Denied, old, record.Enrol, enrolment)
				w.refuses(fault.Denied, old, record.BeginRekey, w.at(old, space))
			}
		}
		former = append(former, now)
		w.createSpace(bob, byte(len(former)))
	}
}

func TestRebindingIsRefused(t *testing.T) {
	w := newWorld(t)
	admin, ann, bob := w.admin("a"), w.member("ann", "a"), w.member("bob", "a")
	fresh := w.issue("fresh", "a", pki.Client)
	w.refuses(fault.Denied, ann, record.RebindMember, rebinding(ann.name, fresh))
	w.refuses(fault.Denied, w.admin("b"), record.RebindMember, rebinding(ann.name, fresh))
	w.refuses(fault.NotFound, admin, record.RebindMember, rebinding("nobody@a", fresh))
	w.refuses(fault.Invalid, admin, record.RebindMember, record.Rebinding{Member: ann.name, Certificate: []byte("junk")})
	w.refuses(fault.Invalid, admin, record.RebindMember, rebinding(ann.name, w.issue("", "a", pki.Client)))
	w.refuses(fault.Conflict, admin, record.RebindMember, rebinding(ann.name, bob))
	if o := w.do(admin, record.RebindMember, rebinding(bob.name, fresh)); !strings.Contains(string(o.Event), `"member-rebind","target":"bob@a","detail":"CN=fresh,`) {
		t.Errorf("the audit log gets %s", string(o.Event))
	}
	if w.do(admin, record.RebindMember, rebinding(bob.name, fresh)).Event != nil {
		t.Error("repeating it changed something")
	}
	w.refuses(fault.Conflict, admin, record.RebindMember, rebinding(ann.name, fresh))
	w.do(admin, record.RevokeMember, record.Named{Name: bob.name})
	w.refuses(fault.Denied, fresh, record.Enrol, enrolment)
	w.refuses(fault.Conflict, admin, record.RebindMember, rebinding(bob.name, bob))
	w.do(admin, record.RebindMember, rebinding(ann.name, fresh))
	if name := call(w, fresh, record.Identify, record.None{}).Name; name != ann.name {
		t.Errorf("the subject of a revoked member, bound anew, stands for %s", name)
	}
}

func TestAFormerAdminExposesTheRolesWhoseKeysItHolds(t *testing.T) {
	w := newWorld(t)
	admin := w.admin("a")
	w.createRole(admin, "role:r@a")
	second := w.rebind(admin, w.member("ann", "a"), "ann", pki.Admin)
	w.rebind(second, admin, "admin", pki.Client)
	if !call(w, second, record.GetRole, record.Named{Name: "role:r@a"}).Role.Exposed {
		t.Error("the role still takes grants")
	}
}

func TestRebindingItselfDelaysNothingAgainstAnAdmin(t *testing.T) {
	w := newWorld(t)
	admin := w.admin("a")
	target := w.rebind(admin, w.member("target", "a"), "target", pki.Admin)
	w.createRole(admin, "role:r@a")
	w.do(admin, record.ChangeRole, joining("role:r@a", target, 1))
	voter := w.admin("b")
	w.Apply(map[string][]byte{"org/a": nil})
	pending := []outcome{
		w.simulate(admin, record.RevokeMember.String(), hostile.Encode(record.Named{Name: target.name})),
		w.simulate(admin, record.LeaveRole.String(), hostile.Encode(record.RoleLeaving{Role: "role:r@a", Member: target.name})),
		w.simulate(voter, record.Vote.String(), hostile.Encode(record.Ballot{Org: "a", Motion: record.Expel, Witnesses: []string{target.name}})),
	}
	writes := w.do(target, record.RebindMember, rebinding(target.name, w.issue("again", "a", pki.Admin))).Writes
	for _, o := range pending {
		must(t, o.Err)
		if key := o.InvalidatedBy(writes); key != "" {
			t.Errorf("%s conflicts over %s", o.Function, key)
		}
	}
}

func TestAPutTakesAsFewRoundTripsAfterRebinding(t *testing.T) {
	const trips = 5 // the scene's space is protected, so one is a look into the trash
	s := newScene(t)
	owner := s.actors[0]
	for _, c := range []func() *caller{
		func() *caller { return owner },
		func() *caller { return s.rebind(s.actors[1], owner, "renamed", pki.Client) },
	} {
		o := s.simulate(c(), record.Put.String(), s.requests[record.Put.String()])
		must(t, o.Err)
		if o.Trips != trips {
			t.Errorf("%d round trips, want %d", o.Trips, trips)
		}
	}
}

func TestPeopleWithDifferentNamesAllEnrol(t *testing.T) {
	w := newWorld(t)
	for _, c := range [][2]string{
		{"Иван", "Иван@a"}, {"Пётр", "Пётр@a"}, {"иван", "иван@a"},
		{"José", "Jos-@a"}, {"Josè", "Josè@a"},
		{"Анна Мария", "Анна-Мария@a"}, {"Анна-Мария", "Анна-Мария.c3e6dc06cd@a"},
	} {
		person := w.issue(c[0], "a", pki.Client)
		name := call(w, person, record.Identify, record.None{}).Name
		o := w.do(person, record.Enrol, enrolment)
		w.do(person, record.Enrol, enrolment)
		if record.ReadableName(name) != c[1] || w.described(name).Subject != person.Cert.Subject.String() || !strings.Contains(string(o.Event), `"actor":"`+name) {
			t.Errorf("%s enrols as %s: %s", c[0], record.ReadableName(name), string(o.Event))
		}
		// The same common name in another subject is the same person.
		if err := w.refusal(fault.Denied, w.issue(c[0], "a", pki.Admin), record.Enrol, enrolment); !strings.Contains(err.Error(), "rebind") {
			t.Error(err)
		}
	}
	for _, key := range w.Keys {
		if strings.ContainsFunc(key, func(r rune) bool { return r <= ' ' || r > '~' }) {
			t.Errorf("the key %q is not printable ASCII", key)
		}
	}
}
