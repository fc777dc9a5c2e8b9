package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
)

func mkdirCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "mkdir PATH", Short: "Make a folder that stays when it is empty",
		Long: `Make a folder that stays when it is empty, and any above it.

A put needs no mkdir: a folder also exists while a file is in it.`,
		Example: "  decstore mkdir /user1-org1/inbox",
		Args:    takes(1, 1), ValidArgsFunction: a.completes(paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			if err := c.MakeFolder(ctx, args[0]); err != nil {
				return err
			}
			return a.done(fields{"path": args[0]}, "made the folder %s", show(args[0]))
		}),
	}
}
