package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
)

func findCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "find PATH TEXT", Short: "List the files and folders below PATH whose names contain TEXT",
		Long: `List the files and folders, at any depth below PATH, whose names contain TEXT.

Case does not matter. TEXT is taken as it is: * and ? are ordinary characters.
The PATH / searches all that you can reach.`,
		Example: `  decstore find /user1-org1 contract
  decstore find / .pdf`,
		Args: takes(2, 2), ValidArgsFunction: a.completes(paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			found := []gateway.Info{}
			for cursor := ""; ; {
				page, err := c.Find(ctx, args[0], args[1], cursor)
				if err != nil {
					return err
				}
				found = append(found, page.Entries...)
				if page.Next == "" {
					break
				}
				cursor = page.Next
			}
			if len(found) == 0 && !a.json {
				note("no name below %s contains %q", show(args[0]), args[1])
			}
			return a.printListing(found)
		}),
	}
}
