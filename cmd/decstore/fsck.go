package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/units"
)

func fsckCommand(a *app) *cobra.Command {
	var deep bool
	cmd := &cobra.Command{
		Use: "fsck [--deep]", Short: "Check the placement and every disk against the ledger; change nothing",
		Example: "  decstore fsck --deep", Args: noArgs,
		RunE: a.run(func(ctx context.Context, c *gateway.Client, _ []string) error {
			r, err := c.Check(ctx, deep)
			if err != nil {
				return err
			}
			return a.report(r, "")
		}),
	}
	cmd.Flags().BoolVar(&deep, "deep", false, "hash every block, parity too")
	return cmd
}

func scrubCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "scrub", Short: "Repair damage and free garbage now, and wait until that is done", Example: "  decstore scrub", Args: noArgs,
		RunE: a.run(func(ctx context.Context, c *gateway.Client, _ []string) error {
			r, err := c.Scrub(ctx)
			if err != nil {
				return err
			}
			return a.report(r, fmt.Sprintf("; mended %d, freed %s, aborted %s", r.Mended, units.FormatSize(r.Freed), count(r.Aborted, "abandoned upload")))
		}),
	}
}

func (a *app) report(r gateway.Report, work string) error {
	err := a.print(r, func(w io.Writer) {
		for _, f := range r.Faults {
			var where []string
			if f.Node != "" {
				where = append(where, f.Node)
			}
			if f.Cluster != 0 {
				where = append(where, fmt.Sprint("cluster ", f.Cluster))
			}
			if f.Path != "" {
				where = append(where, fmt.Sprintf("%s, version %d", show(f.Path), f.Version))
			}
			fmt.Fprintln(w, strings.Join(append(where, oneLine(f.Problem)), ": "))
		}
		for _, org := range r.FatalOrgs {
			fmt.Fprintf(w, "warning: the loss of %s now would lose data\n", org)
		}
		fmt.Fprintf(w, "checked %s on %s: %s%s\n", count(r.Shards, "shard"), count(r.Disks, "disk"), count(len(r.Faults), "fault"), work)
	})
	if err == nil && len(r.Faults) > 0 {
		return fault.New(fault.Damaged, "found %s", count(len(r.Faults), "fault"))
	}
	return err
}
