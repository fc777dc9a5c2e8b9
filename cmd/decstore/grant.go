package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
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
	var recursive bool
	cmd := &cobra.Command{
		Use: "revoke [-r] PATH WHO", Short: "Take back a grant, or with -r all of them in a folder",
		Long: `Take back the grant on exactly PATH, or with -r all those on it and below it.

Use -r for someone who could manage the folder, and so could grant itself parts of it.`,
		Example: `  decstore revoke /user1-org1/reports user1@org2
  decstore revoke -r /user1-org1 user1@org3`,
		Args: takes(2, 2), ValidArgsFunction: a.completes(paths, principals),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			path, who := args[0], args[1]
			if recursive {
				result, err := c.RevokeAll(ctx, path, who)
				if err != nil {
					return err
				}
				noteRevocation(result, path, who)
				return a.done(result, "revoked the grants of %s on and below %s", who, show(path))
			}
			result, err := c.Revoke(ctx, path, who, opts)
			if err != nil {
				return forceHint(err)
			}
			noteRevocation(result, path, who)
			return a.done(result, "revoked the grant of %s on %s", who, show(path))
		}),
	}
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", false, "also take back the grants below PATH, all at once")
	forceFlag(cmd, &opts)
	return cmd
}

func noteRevocation(result gateway.Revocation, path, who string) {
	for _, g := range result.Remaining {
		note("%s may still %s %s, by the grant to %s", who, g.Right, show(g.Path), g.Who)
	}
	for _, warning := range result.Warnings {
		note("warning: %s", warning)
	}
	if result.RekeyAdvised {
		space := strings.Split(path, "/")[1]
		note("%s keeps the old keys; to keep later versions from it even with stolen shards, run: decstore space rekey %s", who, shellWord(space))
	}
}

func leaveCommand(a *app) *cobra.Command {
	var opts gateway.GrantOptions
	cmd := &cobra.Command{
		Use: "leave PATH", Short: "Give up your own grants on a path and below it",
		Example: "  decstore --as user1@org2 leave /user1-org1/reports",
		Args:    takes(1, 1), ValidArgsFunction: a.completes(paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			left, err := c.Leave(ctx, args[0], opts)
			if err != nil {
				return forceHint(err)
			}
			return a.done(fields{"path": args[0], "grants": left}, "gave up %s on %s", count(left, "grant"), show(args[0]))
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
			if slices.ContainsFunc(grants, func(g gateway.Grant) bool { return g.Unnamed }) {
				note("warning: a manager has made a grant that no name leads to; revoke it by the path shown, and rekey the space")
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
