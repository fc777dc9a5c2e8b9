package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/units"
)

func folderHint(err error) error {
	if errors.Is(err, gateway.ErrFolder) {
		return fmt.Errorf("%w; add -r for everything in it", err)
	}
	return err
}

// marked returns an entry's path, with a slash after a folder's.
func marked(entry gateway.Info) string {
	if entry.Type == gateway.TypeFolder {
		return entry.Path + "/"
	}
	return entry.Path
}

func lsCommand(a *app) *cobra.Command {
	var recursive bool
	cmd := &cobra.Command{
		Use: "ls [-r] [PATH]", Short: "List what you can reach in a folder",
		Example: `  decstore ls
  decstore ls -r /user1-org1/reports`,
		Args: takes(0, 1), ValidArgsFunction: a.completes(paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			entries := []gateway.Info{}
			for entry, err := range c.Walk(ctx, append(args, "/")[0], recursive) {
				if err != nil {
					return err
				}
				entries = append(entries, entry)
			}
			return a.printListing(entries)
		}),
	}
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", false, "list every file below PATH")
	return cmd
}

// printListing sorts the entries by path.
func (a *app) printListing(entries []gateway.Info) error {
	slices.SortFunc(entries, func(a, b gateway.Info) int { return strings.Compare(a.Path, b.Path) })
	return a.print(entries, func(w io.Writer) {
		for _, e := range entries {
			if e.Type == gateway.TypeFolder {
				fmt.Fprintf(w, "%-19s  %10s  %s\n", "-", "-", show(marked(e)))
			} else {
				fmt.Fprintf(w, "%s  %10s  %s\n", when(e.Modified), units.FormatSize(e.Size), show(e.Path))
			}
		}
	})
}

func statCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "stat PATH", Short: "Describe a file or a folder", Example: "  decstore stat /user1-org1/reports/q3.pdf",
		Args: takes(1, 1), ValidArgsFunction: a.completes(paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			info, err := c.Stat(ctx, args[0])
			if err != nil {
				return err
			}
			return a.print(info, func(w io.Writer) {
				fmt.Fprintf(w, "path\t%s\ntype\t%s\n", show(info.Path), info.Type)
				if info.Type == gateway.TypeFile {
					fmt.Fprintf(w, "size\t%s (%d bytes)\nversion\t%d\n", units.FormatSize(info.Size), info.Size, info.Version)
					fmt.Fprintf(w, "stored\t%s by %s\ncode\t%s\n", when(info.Modified), info.Writer, info.Code)
					fmt.Fprintf(w, "clusters\t%s\netag\t%s\n", strings.Trim(fmt.Sprint(info.Clusters), "[]"), info.ETag)
				}
				printAttributes(w, info.Attributes)
				if kept := keptBy(info); kept != "" {
					fmt.Fprintf(w, "kept by\t%s\n", kept)
				}
			})
		}),
	}
}

func versionsCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "versions PATH", Short: "List the versions of a file", Example: "  decstore versions /user1-org1/reports/q3.pdf",
		Args: takes(1, 1), ValidArgsFunction: a.completes(paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			versions, err := c.Versions(ctx, args[0])
			if err != nil {
				return err
			}
			return a.print(versions, func(w io.Writer) {
				anyKept := slices.ContainsFunc(versions, func(v gateway.Info) bool { return keptBy(v) != "" })
				line := func(columns, kept string) {
					if anyKept {
						columns += "\t" + cmp.Or(kept, "-")
					}
					fmt.Fprintln(w, columns)
				}
				line("VERSION\tSIZE\tSTORED\tBY", "KEPT BY")
				for _, v := range versions {
					line(fmt.Sprintf("%d\t%s\t%s\t%s", v.Version, units.FormatSize(v.Size), when(v.Modified), v.Writer), keptBy(v))
				}
			})
		}),
	}
}

func mvCommand(a *app) *cobra.Command {
	var withGrants bool
	cmd := &cobra.Command{
		Use: "mv [--with-grants] FROM TO", Short: "Rename a file with all its versions, or a folder",
		Long: `Rename a file with all its versions, or a folder.

No file is ever replaced. A TO that ends in a slash, or is only a space, keeps the
name. Each file moves atomically; repeat an interrupted command to finish it.

Grants belong to paths, and stay behind unless --with-grants is given.`,
		Example: `  decstore mv /user1-org1/draft.pdf /user1-org1/reports/q3.pdf
  decstore mv /user1-org1/reports /user1-org1/archive/`,
		Args: takes(2, 2), ValidArgsFunction: a.completes(paths, paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			from := args[0]
			to := into(args[1], path.Base(from))
			if !withGrants {
				moved, err := c.Move(ctx, from, to)
				return a.changed(ctx, c, from, "moved", moved, err)
			}
			moved, grants, err := c.MoveWithGrants(ctx, from, to)
			if err != nil {
				return a.partly(moved, err)
			}
			return a.done(fields{"files": moved, "grants": grants}, "moved %s and %s", count(moved, "file"), count(len(grants), "grant"))
		}),
	}
	cmd.Flags().BoolVar(&withGrants, "with-grants", false, "move the grants at and below FROM too, as a manager of both paths")
	return cmd
}

func rmCommand(a *app) *cobra.Command {
	var opts gateway.RemoveOptions
	cmd := &cobra.Command{
		Use: "rm [-r] PATH", Short: "Remove a file with every version of it, or a folder",
		Long: `Remove a file with every version of it, an empty folder, or with -r any folder.

In a space with a trash, retention or holds, files go to the trash. Elsewhere they
are gone for good.`,
		Example: `  decstore rm /user1-org1/draft.pdf
  decstore rm -r /user1-org1/archive`,
		Args: takes(1, 1), ValidArgsFunction: a.completes(paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			removed, err := c.Remove(ctx, args[0], opts)
			return a.changed(ctx, c, args[0], removedVerb, removed, folderHint(err))
		}),
	}
	cmd.Flags().BoolVarP(&opts.Recursive, "recursive", "r", false, "remove every file below PATH")
	return cmd
}

const removedVerb = "removed"

// changed reports a move or a removal, and the grants that stay on the old path.
func (a *app) changed(ctx context.Context, c *gateway.Client, from, verb string, files int, err error) error {
	if err != nil {
		return a.partly(files, err)
	}
	left, err := c.GrantsLeft(ctx, from)
	if err != nil {
		note("cannot tell which grants stay on %s: %v", from, err)
	}
	for _, g := range left {
		note("the grant of %s to %s stays on %s, and covers whatever is put there", g.Right, g.Who, show(g.Path))
	}
	result := fields{"files": files, "grants_left": left}
	report := verb + " " + count(files, "file")
	if verb == removedVerb && files > 0 {
		report += trashReport(ctx, c, from, result)
	}
	return a.done(result, "%s", report)
}
