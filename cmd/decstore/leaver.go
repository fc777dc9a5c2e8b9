package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
)

func memberRevokeCommand(a *app) *cobra.Command {
	var opts gateway.DismissOptions
	cmd := &cobra.Command{
		Use: "revoke NAME@ORG [--dry-run] [--successor MEMBER]", Short: "End every right of a member for good, as its organisation's admin",
		Long: `End every right of a member for good, as its organisation's admin.

Nobody can ever again share a space that it managed alone, so name a successor. Handing
over takes keys: the member's, if they are in --dir, or your own right to manage.`,
		Example: `  decstore --as admin@org2 member revoke user2@org2 --dry-run
  decstore --as admin@org2 member revoke user2@org2 --successor user1@org2`,
		Args: takes(1, 1), ValidArgsFunction: a.completes(members),
		PreRunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("successor") && opts.Successor == "" {
				return usage(cmd, "--successor must name a member or a role")
			}
			return nil
		},
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			undecided := opts == gateway.DismissOptions{}
			if undecided && a.canAsk() {
				if err := confirmOrphans(ctx, c, args[0]); err != nil {
					return err
				}
			}
			left, err := c.DismissWith(ctx, args[0], opts)
			if err != nil {
				return forceHint(err)
			}
			if opts.DryRun {
				return a.print(left, func(w io.Writer) { printSoleManaged(w, left) })
			}
			noteDismissal(left, opts.Successor)
			return a.done(left, "revoked %s", left.Name)
		}),
	}
	cmd.Flags().BoolVar(&opts.DryRun, "dry-run", false, "only name the spaces that the member manages alone")
	cmd.Flags().StringVar(&opts.Successor, "successor", "", "first make this `member` or role a manager of those spaces")
	cmd.Flags().BoolVar(&opts.Force, "force", false, "go ahead, with no question, even if a space is left with no manager")
	return cmd
}

// canAsk reports whether a person is there to see a question and answer it.
func (a *app) canAsk() bool {
	return !a.json && term.IsTerminal(int(os.Stdin.Fd())) && term.IsTerminal(int(os.Stdout.Fd())) && term.IsTerminal(int(os.Stderr.Fd()))
}

// confirmOrphans asks before a space is left with no manager.
func confirmOrphans(ctx context.Context, c *gateway.Client, member string) error {
	left, err := c.DismissWith(ctx, member, gateway.DismissOptions{DryRun: true})
	if err != nil {
		return err
	}
	if len(left.Unmanaged) == 0 && left.Warning == "" {
		return nil
	}
	printSoleManaged(os.Stderr, left)
	fmt.Fprint(os.Stderr, "Nobody could ever share those again. Revoke it all the same? [y/N] ")
	answers := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(os.Stdin).ReadString('\n')
		answers <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case answer := <-answers:
		if answer == "y" || answer == "yes" {
			return nil
		}
		return fault.New(fault.Conflict, "%s has not been revoked; --successor MEMBER hands its spaces over first", left.Name)
	}
}

func printSoleManaged(w io.Writer, left gateway.Dismissal) {
	if left.Warning != "" {
		fmt.Fprintln(w, "warning: "+oneLine(left.Warning))
		return
	}
	fmt.Fprintf(w, "%s is the only manager of %s\n", left.Name, count(len(left.Unmanaged), "space"))
	for _, space := range left.Unmanaged {
		fmt.Fprintf(w, "  %s\n", show(space))
	}
}

func noteDismissal(left gateway.Dismissal, successor string) {
	for _, space := range left.HandedOver {
		note("%s now manages the space %s", successor, show(space))
	}
	for _, role := range left.RolesToRotate {
		note("%s takes no new grants until its admin runs: decstore role remove %s %s", role, bareRole(role), left.Name)
	}
	for _, space := range left.Unmanaged {
		note("warning: the space %s has no other manager, so it cannot be shared again; its admins can still revoke, hold and remove in it", show(space))
	}
	if left.Warning != "" {
		note("%s", left.Warning)
	}
	note("%s keeps its old keys; the managers of spaces shared with it should run `decstore space rekey`", left.Name)
}
