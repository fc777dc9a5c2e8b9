package access

import (
	"context"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// maxPrefix is longer than any name.
const maxPrefix = 512

// Names is the active members and the roles whose names start alike, as people write them.
type Names struct {
	Members, Roles []string
	// More says that there may be others, which a longer prefix would find.
	More bool
}

// NamesStarting reads one page of the members and one of the roles, however many there are.
// A role matches with or without its "role:".
func NamesStarting(ctx context.Context, l ledger.Querier, prefix string) (Names, error) {
	rolePrefix := rolePrincipal(prefix)
	var members record.Rows[record.Member]
	var roles record.Rows[record.Role]
	reads, ctx := errgroup.WithContext(ctx)
	memberStart := prefix
	if !canStartKey(prefix) {
		memberStart = record.PunycodePrefix // such names lie together, but not in their own order
	}
	reads.Go(func() (err error) {
		members, err = call.Ask(ctx, l, record.Members, record.Page{After: memberStart})
		return err
	})
	if canStartKey(prefix) {
		reads.Go(func() (err error) {
			roles, err = call.Ask(ctx, l, record.Roles, record.Page{After: rolePrefix})
			return err
		})
	}
	if err := reads.Wait(); err != nil {
		return Names{}, err
	}
	moreMembers := members.Next != "" && strings.HasPrefix(members.Next, memberStart)
	names := Names{More: moreMembers || strings.HasPrefix(roles.Next, rolePrefix)}
	for _, m := range members.Rows {
		if name := record.ReadableName(m.Name); !m.Revoked && strings.HasPrefix(name, prefix) {
			names.Members = append(names.Members, name)
		}
	}
	for _, role := range roles.Rows {
		if strings.HasPrefix(role.Name, rolePrefix) {
			names.Roles = append(names.Roles, role.Name)
		}
	}
	return names, nil
}

// canStartKey reports whether the ledger takes a text as the start of a page.
func canStartKey(text string) bool {
	return len(text) <= maxPrefix && !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' })
}
