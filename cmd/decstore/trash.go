package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/units"
)

func trashCommand(a *app) *cobra.Command {
	cmd := group("trash", "List, restore and purge removed files", trashListCommand(a), trashRestoreCommand(a), trashPurgeCommand(a))
	cmd.Long = cmd.Short + ".\n\nA space gets a trash with `decstore space set NAME --keep-deleted 30d`."
	return cmd
}

func trashListCommand(a *app) *cobra.Command {
	var recursive bool
	cmd := &cobra.Command{
		Use: "ls [PATH]", Short: "List the removed files at and below a path", Example: "  decstore trash ls /matters",
		Args: takes(0, 1), ValidArgsFunction: a.completes(paths),
	}
	cmd.RunE = a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
		if !recursive {
			return usage(cmd, "the list always has everything below PATH")
		}
		files, err := c.Trash(ctx, append(args, "/")[0])
		if err != nil {
			return err
		}
		return a.print(files, func(w io.Writer) {
			fmt.Fprintln(w, "REMOVED\tBY\tVERSION\tSIZE\tPATH")
			for i, f := range files {
				fmt.Fprintf(w, "%s\t%s\t%d\t%s\t%s", when(f.Deleted), f.By, f.Version, units.FormatSize(f.Size), show(f.Path))
				if i > 0 && files[i-1].Path == f.Path {
					fmt.Fprintf(w, "\t--entry %s", f.Entry)
				}
				fmt.Fprintln(w)
			}
		})
	})
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", true, "list everything below PATH")
	return cmd
}

func trashRestoreCommand(a *app) *cobra.Command {
	var opts gateway.RestoreOptions
	cmd := &cobra.Command{
		Use: "restore [-r] [--entry ENTRY] PATH", Short: "Bring a removed file back, with its versions",
		Example: `  decstore trash restore /matters/deal/contract.pdf
  decstore trash restore -r /matters/deal`,
		Args: takes(1, 1), ValidArgsFunction: a.completes(paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			files, err := c.Restore(ctx, args[0], opts)
			if err != nil {
				return a.partly(files, folderHint(err))
			}
			return a.done(fields{"files": files}, "restored %s", count(files, "file"))
		}),
	}
	cmd.Flags().BoolVarP(&opts.Recursive, "recursive", "r", false, "restore every file below PATH")
	cmd.Flags().StringVar(&opts.Entry, "entry", "", "restore this `entry` of those at PATH, and not the newest")
	return cmd
}

func trashPurgeCommand(a *app) *cobra.Command {
	var opts gateway.PurgeOptions
	cmd := &cobra.Command{
		Use: "purge [-r] [--override-governance] PATH", Short: "Delete a removed file for good, as a manager",
		Long: `Delete a removed file for good, before its time. It takes the right to manage.

What a legal hold or a retention date covers stays, and the command then fails.`,
		Example: "  decstore trash purge -r /matters/deal",
		Args:    takes(1, 1), ValidArgsFunction: a.completes(paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			files, err := c.Purge(ctx, args[0], opts)
			if err != nil {
				return a.partly(files, folderHint(err))
			}
			return a.done(fields{"files": files}, "purged %s", count(files, "file"))
		}),
	}
	cmd.Flags().BoolVarP(&opts.Recursive, "recursive", "r", false, "purge every file below PATH")
	cmd.Flags().BoolVar(&opts.OverrideGovernance, "override-governance", false, "purge in spite of governance dates")
	return cmd
}

func revertCommand(a *app) *cobra.Command {
	var version int
	cmd := &cobra.Command{
		Use: "revert --version N PATH", Short: "Make an earlier version the latest",
		Long: `Make an earlier version the latest.

Its contents and attributes are stored again as a new version, so no version is lost.`,
		Example: "  decstore revert --version 2 /matters/deal/contract.pdf",
		Args:    takes(1, 1), ValidArgsFunction: a.completes(paths),
		PreRunE: func(cmd *cobra.Command, _ []string) error { return require(cmd, "version") },
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			info, err := c.Revert(ctx, args[0], version)
			if err != nil {
				return err
			}
			return a.done(info, "stored version %d of %s again, as version %d", version, show(info.Path), info.Version)
		}),
	}
	cmd.Flags().IntVar(&version, "version", 0, "the version `N` to go back to")
	return cmd
}

// trashReport says, in the result and in words, whether files that were removed from a
// path went to the trash.
func trashReport(ctx context.Context, c *gateway.Client, path string, result fields) string {
	space, err := c.Space(ctx, path)
	if err != nil {
		note("cannot tell whether %s has a trash: %v", path, err)
	}
	if !space.Protected {
		return ""
	}
	result["trash"] = true
	return " to the trash, " + trashText(space)
}
