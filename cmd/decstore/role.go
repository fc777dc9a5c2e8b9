package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
)

func bareRole(name string) string { return strings.TrimPrefix(name, "role:") }

func roleCommand(a *app) *cobra.Command {
	var opts gateway.GrantOptions
	// change describes a command whose arguments are a role and perhaps a member.
	change := func(use, short, example, outcome string, do action) *cobra.Command {
		n := len(strings.Fields(use)) - 1
		return &cobra.Command{
			Use: use, Short: short, Example: "  decstore --as admin@org3 role " + example, Args: takes(n, n), ValidArgsFunction: a.completes([]completer{roles, members}[:n]...),
			RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
				if err := do(ctx, c, args); err != nil {
					return forceHint(err)
				}
				result := fields{"role": "role:" + bareRole(args[0])}
				if n == 1 {
					return a.done(result, "%s %s", outcome, result["role"])
				}
				result["member"] = args[1]
				return a.done(result, "%s %s %s", args[1], outcome, result["role"])
			}),
		}
	}
	remove := change("remove NAME@ORG MEMBER", "Take a member out of a role, and give the role new keys", "remove legal@org3 user1@org3", "has left",
		func(ctx context.Context, c *gateway.Client, args []string) error {
			err := c.RemoveFromRole(ctx, args[0], args[1], opts)
			if err == nil {
				note("%s keeps the old keys of what the role could read; the managers of those spaces should run `decstore space rekey`", args[1])
			}
			return err
		})
	rm := change("rm NAME@ORG", "Remove a role and all its grants", "rm legal@org3", "removed",
		func(ctx context.Context, c *gateway.Client, args []string) error {
			return c.RemoveRole(ctx, args[0], opts)
		})
	forceFlag(remove, &opts)
	forceFlag(rm, &opts)
	return group("role", "Manage groups of members as their organisation's admin, or leave one", remove, rm, roleListCommand(a), roleLeaveCommand(a),
		change("create NAME@ORG", "Create a role", "create legal@org3", "created",
			func(ctx context.Context, c *gateway.Client, args []string) error { return c.CreateRole(ctx, args[0]) }),
		change("add NAME@ORG MEMBER", "Give a member every grant of a role", "add legal@org3 user1@org3", "is now in",
			func(ctx context.Context, c *gateway.Client, args []string) error {
				return c.AddToRole(ctx, args[0], args[1])
			}))
}

func roleLeaveCommand(a *app) *cobra.Command {
	var opts gateway.GrantOptions
	cmd := &cobra.Command{
		Use: "leave NAME@ORG", Short: "Give up a role of any organisation", Example: "  decstore --as user1@org2 role leave legal@org3",
		Args: takes(1, 1), ValidArgsFunction: a.completes(roles),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			if err := c.LeaveRole(ctx, args[0], opts); err != nil {
				return forceHint(err)
			}
			role := bareRole(args[0])
			note("role:%s takes no new grants until its admin runs: decstore role remove %[1]s %s", role, c.Member())
			return a.done(fields{"role": "role:" + role, "member": c.Member()}, "%s has left role:%s", c.Member(), role)
		}),
	}
	forceFlag(cmd, &opts)
	return cmd
}

func roleListCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "ls", Short: "List every role with its members", Args: noArgs,
		RunE: a.run(func(ctx context.Context, c *gateway.Client, _ []string) error {
			all, err := c.Roles(ctx)
			if err != nil {
				return err
			}
			return a.print(all, func(w io.Writer) {
				fmt.Fprintln(w, "ROLE\tMEMBERS")
				for _, r := range all {
					fmt.Fprintf(w, "%s\t%s\n", r.Name, strings.Join(r.Members, ", "))
				}
			})
		}),
	}
}
