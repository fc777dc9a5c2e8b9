package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
)

func forceFlag(cmd *cobra.Command, opts *gateway.GrantOptions) {
	cmd.Flags().BoolVar(&opts.Force, "force", false, "go ahead even if a space is left with no manager")
}

func forceHint(err error) error {
	if errors.Is(err, gateway.ErrLastManager) {
		return fmt.Errorf("%w with --force", err)
	}
	return err
}

func grantCommand(a *app) *cobra.Command {
	var right string
	var opts gateway.GrantOptions
	cmd := &cobra.Command{
		Use: "grant PATH WHO [--right read|write|manage]", Short: "Share a file or a folder with a member or a role",
		Long: "Share a file or a folder with a member, NAME@ORG, or a role, role:NAME@ORG.\n\nA folder's grant covers files added later.",
		Example: `  decstore grant /user1-org1/reports user1@org2
  decstore grant /user1-org1/inbox role:legal@org3 --right write`,
		Args: takes(2, 2), ValidArgsFunction: a.completes(paths, principals),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			if err := c.Grant(ctx, args[0], args[1], gateway.Right(right), opts); err != nil {
				return forceHint(err)
			}
			if _, err := c.Stat(ctx, args[0]); errors.Is(err, gateway.ErrNotFound) {
				note("nothing is at %s yet; the grant covers whatever is put there", show(args[0]))
			}
			return a.done(gateway.Grant{Path: args[0], Who: args[1], Right: gateway.Right(right)}, "%s may now %s %s", args[1], right, show(args[0]))
		}),
	}
	cmd.Flags().StringVar(&right, "right", "read", "read, write (which includes read) or manage (which also grants)")
	_ = cmd.RegisterFlagCompletionFunc("right", cobra.FixedCompletions([]string{"read", "write", "manage"}, cobra.ShellCompDirectiveNoFileComp))
	forceFlag(cmd, &opts)
	return cmd
}

func revokeCommand(a *app) *cobra.Command {
	var opts gateway.GrantOptions
	cmd := &cobra.Command{
		Use: "revoke PATH WHO", Short: "Take back a grant", Example: "  decstore revoke /user1-org1/reports user1@org2",
		Args: takes(2, 2), ValidArgsFunction: a.completes(paths, principals),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			result, err := c.Revoke(ctx, args[0], args[1], opts)
			if err != nil {
				return forceHint(err)
			}
			for _, g := range result.Remaining {
				note("%s may still %s %s, by the grant to %s", args[1], g.Right, show(g.Path), g.Who)
			}
			if result.RekeyAdvised {
				note("%s keeps the old keys; to keep later versions from it even with stolen shards, run: decstore space rekey %s",
					args[1], shellWord(strings.Split(args[0], "/")[1]))
			}
			return a.done(result, "revoked the grant of %s on %s", args[1], show(args[0]))
		}),
	}
	forceFlag(cmd, &opts)
	return cmd
}

// shellWord quotes a word, if it needs that, for a command that the user may paste.
func shellWord(word string) string {
	if strings.Trim(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_./@+") == "" {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

func whoCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "who PATH", Short: "List the grants that cover a path, and those below it", Example: "  decstore who /user1-org1/reports",
		Args: takes(1, 1), ValidArgsFunction: a.completes(paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			grants, err := c.Who(ctx, args[0])
			if err != nil {
				return err
			}
			return a.print(grants, func(w io.Writer) {
				fmt.Fprintln(w, "WHO\tRIGHT\tON")
				for _, g := range grants {
					fmt.Fprintf(w, "%s\t%s\t%s\n", g.Who, g.Right, show(g.Path))
				}
			})
		}),
	}
}
