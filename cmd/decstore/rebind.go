package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
)

func memberRebindCommand(a *app) *cobra.Command {
	var msp string
	cmd := &cobra.Command{
		Use: "rebind NAME@ORG --msp FOLDER", Short: "Give a member a certificate with a new subject, as its organisation's admin",
		Long: `Give a member a certificate with a new subject, as its organisation's admin.

The member keeps its name, keys and grants, and is an admin if the new certificate
says so. Its old certificates stop working. FOLDER need not hold the private key.`,
		Example: "  decstore --as admin@org2 member rebind user2@org2 --msp new/msp",
		Args:    takes(1, 1), ValidArgsFunction: a.completes(members),
		PreRunE: func(cmd *cobra.Command, _ []string) error {
			if msp == "" {
				return usage(cmd, "give the folder of the new certificate with --msp")
			}
			return nil
		},
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			installed, err := network.Rebind(ctx, c, a.dir, args[0], msp)
			if err != nil {
				return err
			}
			if !installed {
				note("%s must now run, where its keys are: decstore member renew --msp FOLDER", args[0])
			}
			return a.done(fields{"name": args[0], "installed": installed}, "rebound %s", args[0])
		}),
	}
	cmd.Flags().StringVar(&msp, "msp", "", "the MSP `folder` with the new certificate")
	return cmd
}
