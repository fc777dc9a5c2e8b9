package rest

import (
	"github.com/gin-gonic/gin"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// recoveryRole names the role that an organisation keeps as the second manager of its spaces.
func recoveryRole(r request) string {
	return record.RolePrefix + "recovery@" + orgOf(r.client.Member())
}

func describeRecovery(r request) error {
	role, err := r.client.Role(r.ctx, recoveryRole(r))
	exists := err == nil
	if fault.Is(err, fault.NotFound) {
		err = nil
	}
	return r.reply(gin.H{"role": recoveryRole(r), "exists": exists, "members": list(role.Members)}, err)
}

// createRecoverable is CreateSpace, after which the recovery role manages the space too.
func createRecoverable(r request, name string, opts gateway.SpaceOptions) (gateway.Space, error) {
	role, err := r.client.Role(r.ctx, recoveryRole(r))
	if err != nil {
		return gateway.Space{}, err
	}
	space, err := r.client.CreateSpace(r.ctx, name, opts)
	if err != nil {
		return space, err
	}
	if err := r.client.Grant(r.ctx, "/"+space.Name, role.Name, gateway.Manage, gateway.GrantOptions{}); err != nil {
		return space, fault.New(fault.KindOf(err), "the space %q was made, but %s does not manage it yet: %w", space.Name, role.Name, err)
	}
	return space, nil
}
