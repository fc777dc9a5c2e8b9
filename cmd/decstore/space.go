package main

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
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
		spaceSetCommand(a), spaceRekeyCommand(a))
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
				note("removed a grant of %s to %s that no name led to", g.Right, g.Who)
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

const crowdingHelp = "when some organisations are full, store where the loss of one would lose the files"

func spaceSetCommand(a *app) *cobra.Command {
	var allowCrowding bool
	cmd := &cobra.Command{
		Use: "set NAME [--allow-crowding[=false]]", Short: "Change the settings of a space that you manage",
		Example: "  decstore space set scratch --allow-crowding",
		Args:    takes(1, 1), ValidArgsFunction: a.completes(spaces),
	}
	cmd.RunE = a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
		var change gateway.SpaceChange
		if cmd.Flags().Changed("allow-crowding") {
			change.AllowCrowding = &allowCrowding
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
	cmd.Flags().BoolVar(&allowCrowding, "allow-crowding", false, crowdingHelp)
	return cmd
}

func spaceCreateCommand(a *app) *cobra.Command {
	var opts gateway.SpaceOptions
	cmd := &cobra.Command{
		Use: "create NAME [--code xor] [--log-reads] [--allow-crowding]", Short: "Create a space that you manage",
		Example: `  decstore space create archive --code rs-4+2
  decstore space create notices --log-reads`,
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
	cmd.Flags().StringVar(&opts.Code, "code", "xor", "the erasure `code`: xor, rs-K+M, raid6-K, xorlog-K, rrns-K+M or copy-N")
	cmd.Flags().BoolVar(&opts.LogReads, "log-reads", false, "serve a file only once the read is on the ledger")
	cmd.Flags().BoolVar(&opts.AllowCrowding, "allow-crowding", false, crowdingHelp)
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
					fmt.Fprintf(w, "%s\t%s\t%s\t%t\t%s\n", show(s.Name), s.Code, cmp.Or(s.Right, "parts"), s.LogReads, s.Creator)
				}
			})
		}),
	}
}
