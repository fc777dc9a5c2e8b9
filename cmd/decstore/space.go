package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/erasure"
)

func spaceCommand(a *app) *cobra.Command {
	return group("space", "Create, list, change, remove and rekey top-level folders", spaceCreateCommand(a), spaceListCommand(a),
		&cobra.Command{
			Use: "rm NAME", Short: "Remove a space that holds no files", Example: "  decstore space rm archive",
			Args: takes(1, 1), ValidArgsFunction: a.completes(spaces),
			RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
				if err := c.RemoveSpace(ctx, args[0]); err != nil {
					return err
				}
				return a.done(fields{"name": args[0]}, "removed the space %s", show(args[0]))
			}),
		},
		spaceShowCommand(a), spaceSetCommand(a), spaceRekeyCommand(a))
}

func spaceRekeyCommand(a *app) *cobra.Command {
	var opts gateway.RekeyOptions
	cmd := &cobra.Command{
		Use: "rekey NAME", Short: "Give later versions keys that nobody revoked before has", Example: "  decstore space rekey user1-org1",
		Args: takes(1, 1), ValidArgsFunction: a.completes(spaces),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			done, err := c.RekeyWith(ctx, args[0], opts)
			if err != nil {
				return err
			}
			for _, g := range done.Removed {
				if g.Expired {
					note("removed the expired grant of %s to %s on %s", g.Right, g.Who, show(g.Path))
				} else {
					note("removed a grant of %s to %s that no name led to", g.Right, g.Who)
				}
			}
			for _, role := range done.LeftOut {
				note("warning: %s cannot read later versions until it has new keys and the space is rekeyed again", role)
			}
			result := struct {
				Name string `json:"name"`
				gateway.Rekeying
			}{args[0], done}
			return a.done(result, "%s is now in key epoch %d", show(args[0]), done.Epoch)
		}),
	}
	cmd.Flags().BoolVar(&opts.Force, "force", false, "leave out a role whose keys a former member knows")
	return cmd
}

// settingFlags gives a command the flags for all that can change after a space is created.
func settingFlags(cmd *cobra.Command, opts *gateway.SpaceOptions) {
	cmd.Flags().BoolVar(&opts.LogReads, "log-reads", false, "serve a file only once the read is on the ledger")
	cmd.Flags().BoolVar(&opts.AllowCrowding, "allow-crowding", false, "when some organisations are full, store where the loss of one would lose the files")
	keepingFlags(cmd, &opts.Keeping)
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		if cmd.Flags().Changed("governance") {
			return require(cmd, "retain")
		}
		return nil
	}
}

func spaceSetCommand(a *app) *cobra.Command {
	var opts gateway.SpaceOptions
	cmd := &cobra.Command{
		Use: "set NAME SETTING...", Short: "Change the settings of a space that you manage",
		Example: `  decstore space set matters --keep-deleted 30d --quota 50GiB
  decstore space set matters --retain none --log-reads=false`,
		Args: takes(1, 1), ValidArgsFunction: a.completes(spaces),
	}
	cmd.RunE = a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
		change := gateway.SpaceChange{
			AllowCrowding: given(cmd, "allow-crowding", &opts.AllowCrowding),
			LogReads:      given(cmd, "log-reads", &opts.LogReads),
			KeepingChange: keepingChange(cmd, &opts.Keeping),
		}
		if change == (gateway.SpaceChange{}) {
			return usage(cmd, "give a setting to change")
		}
		space, err := c.SetSpace(ctx, args[0], change)
		if err != nil {
			return err
		}
		return a.done(space, "changed the settings of %s", show(space.Name))
	})
	settingFlags(cmd, &opts)
	return cmd
}

func spaceCreateCommand(a *app) *cobra.Command {
	var opts gateway.SpaceOptions
	cmd := &cobra.Command{
		Use: "create NAME [--code xor] [SETTING...]", Short: "Create a space that you manage",
		Example: `  decstore space create archive --code rs-4+2
  decstore space create matters --keep-deleted 30d --keep-versions 10
  decstore space create notices --log-reads --retain 7y`,
		Args: takes(1, 1), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			space, err := c.CreateSpace(ctx, args[0], opts)
			if err != nil {
				return err
			}
			if space.Warning != "" {
				note("warning: %s", space.Warning)
			}
			return a.done(space, "created the space %s with the code %s", show(space.Name), space.Code)
		}),
	}
	cmd.Flags().StringVar(&opts.Code, "code", "xor", "the erasure `code`: "+erasure.Forms)
	settingFlags(cmd, &opts)
	return cmd
}

func spaceListCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "ls", Short: "List the spaces in which you hold a grant", Args: noArgs,
		RunE: a.run(func(ctx context.Context, c *gateway.Client, _ []string) error {
			all, err := c.Spaces(ctx)
			if err != nil {
				return err
			}
			return a.print(all, func(w io.Writer) {
				fmt.Fprintln(w, "NAME\tCODE\tYOUR RIGHT\tLOGS READS\tCREATOR")
				for _, s := range all {
					fmt.Fprintf(w, "%s\t%s\t%s\t%t\t%s\n", show(s.Name), s.Code, reach(s), s.LogReads, s.Creator)
				}
			})
		}),
	}
}

// reach says what the member can do in a space.
func reach(s gateway.Space) string {
	if !s.Controlled || s.Right == gateway.Manage {
		return string(cmp.Or(s.Right, "parts"))
	}
	return strings.TrimPrefix(string(s.Right)+", keyless control", ", ")
}
