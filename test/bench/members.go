package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

var (
	memberCount  = flag.Int("members", 5000, "in the who part, how many members to enrol")
	directGrants = flag.Int("grantees", 300, "in the who part, how many of them hold direct grants on one space")
)

// staff is a member that the benchmark enrols. It has no folder, since nothing acts as it.
type staff struct {
	name      string
	publicKey []byte
}

// whoAtScale times `who` and the share dialog among many members.
func whoAtScale(s *site) error {
	start := time.Now()
	members, err := s.enrolMany(*memberCount)
	if err != nil {
		return err
	}
	roles, err := s.fillRoles(members)
	if err != nil {
		return err
	}
	var names []string
	for _, m := range members[:min(*directGrants, len(members))] {
		names = append(names, m.name)
	}
	few := names[:min(5, len(names))]
	spaces := []struct {
		name, label string
		grantees    []string
	}{
		{"few", fmt.Sprint("shared with ", len(few)), few},
		{"all", fmt.Sprintf("that all reach, through %d roles", len(roles)), roles},
		{"many", fmt.Sprint("with direct grants to ", len(names)), names},
	}
	for _, space := range spaces {
		if err := s.share(space.name, space.grantees); err != nil {
			return err
		}
	}
	log.Printf("The set-up took %.0f s.", time.Since(start).Seconds())
	token, err := s.CreateToken(user)
	if err != nil {
		return err
	}
	header(fmt.Sprintf("among %d members, a space", len(members)), "median", "slowest")
	for _, space := range spaces {
		var command, dialog samples
		err := command.take(s.rounds, func(int) error {
			return s.expect(`"who"`, len(space.grantees)+1, "--json", "who", "/"+space.name)
		})
		if err != nil {
			return err
		}
		if err := dialog.take(s.rounds, func(int) error { return s.openDialog(token, space.name, len(space.grantees)+1) }); err != nil {
			return err
		}
		command.print(space.label + ": `who`")
		dialog.print("the same: the share dialog")
	}
	return nil
}

func (s *site) enrolMany(count int) ([]staff, error) {
	dir := profile.Dir(s.Dir())
	conn, err := dir.Connection()
	if err != nil {
		return nil, err
	}
	var cas []*pki.CA
	for _, org := range s.Orgs() {
		ca, err := pki.OpenCA(dir.Path("authorities", org), org)
		if err != nil {
			return nil, err
		}
		cas = append(cas, ca)
	}
	members := make([]staff, count)
	_, err = timed(s.ctx, count, 64, func(i int) error {
		ca := cas[i%len(cas)]
		members[i] = staff{fmt.Sprintf("staff%d@%s", i, ca.Org), seal.Keyring{}.With(seal.NewKey()).Public()}
		id, err := ca.Issue(members[i].name, pki.Client, time.Now().Add(24*time.Hour))
		if err != nil {
			return err
		}
		l, err := ledger.Dial(conn.Config, id)
		if err != nil {
			return err
		}
		defer l.Close()
		_, err = ledger.Do(s.ctx, l.Submit, record.Enrol, record.Enrolment{PublicKey: members[i].publicKey})
		return err
	})
	return members, err
}

// fillRoles puts every member in a role, in as few as can hold them. It makes the transactions
// of `role add`, but opens each role's keys only once.
func (s *site) fillRoles(members []staff) ([]string, error) {
	const adminName = "admin@org1"
	admin, err := gateway.Connect(s.ctx, s.Dir(), adminName)
	if err != nil {
		return nil, err
	}
	defer admin.Close()
	folder, _, l, err := profile.Dir(s.Dir()).Dial(adminName)
	if err != nil {
		return nil, err
	}
	defer l.Close()
	seed, err := folder.Key()
	if err != nil {
		return nil, err
	}
	groups := slices.Collect(slices.Chunk(members, record.MaxRoleSize))
	roles := make([]string, len(groups))
	_, err = timed(s.ctx, len(groups), len(groups), func(i int) error {
		roles[i] = fmt.Sprintf("role:staff%d@org1", i)
		if err := admin.CreateRole(s.ctx, roles[i]); err != nil {
			return err
		}
		if _, err := l.Height(s.ctx); err != nil { // so that the query sees the role
			return err
		}
		view, err := ledger.Ask(s.ctx, l.Query, record.GetRole, record.Named{Name: roles[i]})
		if err != nil {
			return err
		}
		keys, err := seal.Keyring{}.With(seed).OpenRole(roles[i], view.Keys)
		if err != nil {
			return err
		}
		for _, m := range groups[i] {
			wrapped, err := keys.WrapTo(m.publicKey, roles[i])
			if err != nil {
				return err
			}
			change := record.RoleChange{Role: roles[i], Previous: view.Role.PublicKey, Add: m.name, Wraps: map[string][]byte{m.name: wrapped}}
			if _, err := ledger.Do(s.ctx, l.Submit, record.ChangeRole, change); err != nil {
				return err
			}
		}
		return nil
	})
	return roles, err
}

// share makes a space that others can read. Their first grants all change one counter, so they go in turn.
func (s *site) share(space string, grantees []string) error {
	if _, err := s.client.CreateSpace(s.ctx, space, gateway.SpaceOptions{}); err != nil {
		return err
	}
	for _, who := range grantees {
		if err := s.client.Grant(s.ctx, "/"+space, who, gateway.Read, gateway.GrantOptions{}); err != nil {
			return err
		}
	}
	return nil
}

// openDialog makes the requests of the console's share dialog, together as it does.
func (s *site) openDialog(token, space string, grants int) error {
	_, err := timed(s.ctx, 2, 2, func(i int) error {
		if i == 0 {
			return s.expectREST(token, "grants/"+space, `"who"`, grants)
		}
		return s.expectREST(token, "names", `"admin@org1"`, 1)
	})
	return err
}

// expectREST gets a route of the gateway, whose answer must hold a text so many times.
func (s *site) expectREST(token, route, text string, times int) error {
	request, err := http.NewRequestWithContext(s.ctx, http.MethodGet, s.GatewayURL()+"/v1/"+route, nil)
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if found := strings.Count(string(body), text); err == nil && found != times {
		return fmt.Errorf("%s gave %s %d times, not %d: %.300s", route, text, found, times, body)
	}
	return err
}
