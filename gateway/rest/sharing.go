package rest

import (
	"cmp"
	"crypto/x509"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/engines"
	"github.com/decstore/decstore/internal/authority"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func spaces(r request) error {
	found, err := r.client.Spaces(r.ctx)
	return r.reply(gin.H{"spaces": list(found)}, err)
}

func createSpace(r request) error {
	var body struct {
		Name, Code    string
		LogReads      bool `json:"log_reads"`
		AllowCrowding bool `json:"allow_crowding"`
		Recovery      bool
		gateway.Keeping
	}
	if err := r.decode(&body); err != nil {
		return err
	}
	r.Status(http.StatusCreated)
	opts := gateway.SpaceOptions{Code: body.Code, LogReads: body.LogReads, AllowCrowding: body.AllowCrowding, Keeping: body.Keeping}
	if body.Recovery {
		return r.reply(createRecoverable(r, body.Name, opts))
	}
	return r.reply(r.client.CreateSpace(r.ctx, body.Name, opts))
}

func setSpace(r request) error {
	var body gateway.SpaceChange
	if err := r.decode(&body); err != nil {
		return err
	}
	return r.reply(r.client.SetSpace(r.ctx, r.Param("space"), body))
}

func removeSpace(r request) error { return r.done(r.client.RemoveSpace(r.ctx, r.Param("space"))) }

func rekey(r request, opts gateway.GrantOptions) error {
	return r.reply(r.client.RekeyWith(r.ctx, r.Param("space"), gateway.RekeyOptions(opts)))
}

func held(r request) error {
	q := r.query()
	shared := q.flag("shared")
	if q.err != nil {
		return q.err
	}
	grants, err := r.client.Grants(r.ctx)
	if err != nil || !shared {
		return r.reply(gin.H{"grants": list(grants)}, err)
	}
	found, err := r.client.Spaces(r.ctx)
	own := map[string]bool{}
	for _, space := range found {
		own[space.Name] = space.Creator == r.client.Member()
	}
	grants = slices.DeleteFunc(grants, func(g gateway.Grant) bool {
		space, _, _ := strings.Cut(strings.TrimPrefix(g.Path, "/"), "/")
		return own[space]
	})
	return r.reply(gin.H{"grants": list(grants)}, err)
}

func who(r request) error {
	grants, err := r.client.Who(r.ctx, r.path())
	return r.reply(gin.H{"grants": list(grants)}, err)
}

// forcible adapts a change that takes ?force.
func forcible(change func(request, gateway.GrantOptions) error) handler {
	return func(r request) error {
		q := r.query()
		opts := gateway.GrantOptions{Force: q.flag("force")}
		if q.err != nil {
			return q.err
		}
		return change(r, opts)
	}
}

var errNoWho = fault.New(fault.Invalid, "`who` must name a member, NAME@ORG, or a role, role:NAME@ORG")

func grant(r request, opts gateway.GrantOptions) error {
	var body struct {
		Who     string
		Right   gateway.Right
		Expires time.Time
	}
	names, err := record.SplitPath(r.path())
	if err := cmp.Or(err, r.decode(&body)); err != nil {
		return err
	}
	if body.Who == "" {
		return errNoWho
	}
	g := gateway.Grant{Path: record.JoinPath(names), Who: body.Who, Right: cmp.Or(body.Right, gateway.Read)}
	g.Expires = body.Expires.Truncate(time.Second).UTC()
	return r.reply(g, r.client.GrantUntil(r.ctx, g.Path, g.Who, g.Right, g.Expires, opts))
}

func revoke(r request, opts gateway.GrantOptions) error {
	q := r.query()
	recursive := q.flag("recursive")
	if q.err != nil {
		return q.err
	}
	who := r.Query("who")
	if who == "" {
		return errNoWho
	}
	if recursive {
		return r.reply(r.client.RevokeAll(r.ctx, r.path(), who, opts))
	}
	return r.reply(r.client.Revoke(r.ctx, r.path(), who, opts))
}

func leave(r request, opts gateway.GrantOptions) error {
	left, err := r.client.Leave(r.ctx, r.path(), opts)
	return r.reply(gin.H{"grants": left}, err)
}

func leaveRole(r request, opts gateway.GrantOptions) error {
	return r.done(r.client.LeaveRole(r.ctx, r.Param("role"), opts))
}

func me(r request) error { return r.reply(r.client.Self(r.ctx)) }

func allMembers(r request) error {
	found, err := r.client.Members(r.ctx)
	return r.reply(gin.H{"members": list(found)}, err)
}

func namesStarting(r request) error {
	found, err := access.NamesStarting(r.ctx, r.client.Engines(engines.Key{}).Ledger, r.query().Get("prefix"))
	return r.reply(gin.H{"members": list(found.Members), "roles": list(found.Roles), "more": found.More}, err)
}

func revokeMember(r request) error {
	q := r.query()
	opts := gateway.DismissOptions{DryRun: q.flag("dry_run"), Successor: q.Get("successor"), Force: q.flag("force")}
	if q.Has("successor") && opts.Successor == "" {
		q.refuse("successor", "a member or a role")
	}
	if q.err != nil {
		return q.err
	}
	return r.reply(r.client.DismissWith(r.ctx, r.Param("member"), opts))
}

func rebindMember(r request) error {
	var body struct{ Certificate string }
	if err := r.decode(&body); err != nil {
		return err
	}
	cert, err := x509.ParseCertificate(authority.UnwrapPEM([]byte(body.Certificate)))
	if err != nil {
		return fault.New(fault.Invalid, "`certificate` is not a certificate in PEM")
	}
	return r.done(r.client.RebindMember(r.ctx, r.Param("member"), cert))
}

func roles(r request) error {
	found, err := r.client.Roles(r.ctx)
	return r.reply(gin.H{"roles": list(found)}, err)
}

func createRole(r request) error { return r.done(r.client.CreateRole(r.ctx, r.Param("role"))) }

func removeRole(r request, opts gateway.GrantOptions) error {
	return r.done(r.client.RemoveRole(r.ctx, r.Param("role"), opts))
}

func addToRole(r request) error {
	return r.done(r.client.AddToRole(r.ctx, r.Param("role"), r.Param("member")))
}

func removeFromRole(r request, opts gateway.GrantOptions) error {
	return r.done(r.client.RemoveFromRole(r.ctx, r.Param("role"), r.Param("member"), opts))
}
