package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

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
	var right, expires string
	var opts gateway.GrantOptions
	cmd := &cobra.Command{
		Use: "grant PATH WHO [--right list|read|add|write|manage] [--expires 7d|DATE]", Short: "Share a file or a folder with a member or a role",
		Long: `Share a file or a folder with a member, NAME@ORG, or a role, role:NAME@ORG.

A folder's grant covers files added later. Each right includes those before it:

  list    names, sizes and versions, but no contents
  read    contents
  add     new files, versions and folders
  write   removing and moving
  manage  granting and revoking`,
		Example: `  decstore grant /user1-org1/reports user1@org2 --expires 7d
  decstore grant /user1-org1/inbox role:legal@org3 --right add`,
		Args: takes(2, 2), ValidArgsFunction: a.completes(paths, principals),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			until, err := parseUntil(expires)
			if err != nil {
				return err
			}
			g := gateway.Grant{Path: args[0], Who: args[1], Right: gateway.Right(right), Expires: until.Truncate(time.Second).UTC()}
			if err := c.GrantUntil(ctx, g.Path, g.Who, g.Right, g.Expires, opts); err != nil {
				return forceHint(err)
			}
			if _, err := c.Stat(ctx, g.Path); errors.Is(err, gateway.ErrNotFound) {
				note("nothing is at %s yet; the grant covers whatever is put there", show(g.Path))
			}
			noteForeignWriter(ctx, c, g)
			if g.Expires.IsZero() {
				return a.done(g, "%s may now %s %s", g.Who, right, show(g.Path))
			}
			return a.done(g, "%s may now %s %s, until %s", g.Who, right, show(g.Path), when(g.Expires))
		}),
	}
	cmd.Flags().StringVar(&right, "right", "read", "list, read, add, write or manage")
	cmd.Flags().StringVar(&expires, "expires", "none", "end the grant after a `period` such as 7d, or at the end of a date such as 2035-12-31")
	rights := []string{"list", "read", "add", "write", "manage"}
	_ = cmd.RegisterFlagCompletionFunc("right", cobra.FixedCompletions(rights, cobra.ShellCompDirectiveNoFileComp))
	forceFlag(cmd, &opts)
	return cmd
}

// noteForeignWriter warns when a grant lets another organisation erase files for good.
func noteForeignWriter(ctx context.Context, c *gateway.Client, g gateway.Grant) {
	_, own, _ := strings.Cut(c.Member(), "@")
	if g.Right != gateway.Write || strings.HasSuffix(g.Who, "@"+own) {
		return
	}
	space, err := c.Space(ctx, g.Path)
	if err != nil || space.KeepDeleted > 0 {
		return
	}
	note("warning: the space has no trash, so %s can erase for good every version at and below %s that no hold or retention keeps", g.Who, show(g.Path))
	note("to only receive files, grant --right add; for a trash, run: decstore space set %s --keep-deleted 30d", shellWord(space.Name))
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
				result, err := c.RevokeAll(ctx, path, who, opts)
				if err != nil {
					return forceHint(err)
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
			return a.print(grants, func(w io.Writer) { printGrants(w, grants) })
		}),
	}
}

// printGrants has a column for the grants' ends only if some grant has one.
func printGrants(w io.Writer, grants []gateway.Grant) {
	anyEnds := slices.ContainsFunc(grants, func(g gateway.Grant) bool { return grantEnd(g) != "" })
	line := func(who, right, path, end string) {
		columns := []string{who, right, path}
		if anyEnds {
			columns = append(columns, cmp.Or(end, "-"))
		}
		fmt.Fprintln(w, strings.Join(columns, "\t"))
	}
	line("WHO", "RIGHT", "ON", "ENDS")
	for _, g := range grants {
		line(g.Who, string(g.Right), show(g.Path), grantEnd(g))
	}
}

func grantEnd(g gateway.Grant) string {
	switch {
	case g.Revoked:
		return "revoked; its admins keep control, without keys"
	case g.Expired:
		return "expired " + when(g.Expires)
	case !g.Expires.IsZero():
		return when(g.Expires)
	}
	return ""
}
