package main

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/units"
)

func holdCommand(a *app) *cobra.Command {
	set := &cobra.Command{
		Use: "set PATH", Short: "Keep every version at and below a path until further notice", Example: "  decstore hold set /matters/deal",
		Args: takes(1, 1), ValidArgsFunction: a.completes(paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			if err := c.SetHold(ctx, args[0]); err != nil {
				return err
			}
			return a.done(fields{"path": args[0], "held": true}, "%s is under a legal hold", show(args[0]))
		}),
	}
	lift := &cobra.Command{
		Use: "clear PATH", Short: "Clear the hold on exactly that path", Example: "  decstore hold clear /matters/deal",
		Args: takes(1, 1), ValidArgsFunction: a.completes(paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			if err := c.ClearHold(ctx, args[0]); err != nil {
				return err
			}
			return a.done(fields{"path": args[0], "held": false}, "cleared the hold on %s", show(args[0]))
		}),
	}
	list := &cobra.Command{
		Use: "ls [PATH]", Short: "List the holds above, at and below a path", Example: "  decstore hold ls /matters",
		Args: takes(0, 1), ValidArgsFunction: a.completes(paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			holds, err := c.Holds(ctx, append(args, "/")[0])
			if err != nil {
				return err
			}
			return a.print(holds, func(w io.Writer) {
				fmt.Fprintln(w, "SINCE\tBY\tPATH")
				for _, h := range holds {
					fmt.Fprintf(w, "%s\t%s\t%s\n", when(h.Since), h.By, show(h.Path))
				}
			})
		}),
	}
	return group("hold", "Set, clear and list legal holds", set, lift, list)
}

func retainCommand(a *app) *cobra.Command {
	var opts gateway.RetainOptions
	cmd := &cobra.Command{
		Use: "retain [--version N] [--governance] PATH DATE|PERIOD|none", Short: "Keep one version until a date",
		Long: `Keep one version until a date, or for a period from now. It takes the right to manage.

Nobody can ever bring a compliance date forward, or purge the version before it. A
manager can change a date set with --governance, and clear it with "none". A DATE
with no time of day lasts to the end of that day.`,
		Example: `  decstore retain /matters/deal/contract.pdf 2035-12-31
  decstore retain --governance --version 2 /matters/deal/contract.pdf 90d`,
		Args: takes(2, 2), ValidArgsFunction: a.completes(paths),
		PreRunE: func(cmd *cobra.Command, _ []string) error { return positive(cmd, "version", opts.Version) },
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			until, err := parseUntil(args[1])
			if err != nil {
				return err
			}
			if err := c.Retain(ctx, args[0], until, opts); err != nil {
				return err
			}
			result := fields{"path": args[0], "governance": opts.Governance}
			if until.IsZero() {
				return a.done(result, "cleared the governance date of %s", show(args[0]))
			}
			result["until"] = until
			return a.done(result, "%s is retained until %s", show(args[0]), when(until))
		}),
	}
	cmd.Flags().IntVar(&opts.Version, "version", 0, "retain version `N` and not the latest")
	cmd.Flags().BoolVar(&opts.Governance, "governance", false, "set the date that yields to a manager")
	return cmd
}

func parseUntil(text string) (time.Time, error) {
	if text == "none" {
		return time.Time{}, nil
	}
	if day, err := time.ParseInLocation(time.DateOnly, text, time.Local); err == nil {
		return day.AddDate(0, 0, 1), nil
	}
	if at, err := time.Parse(time.RFC3339, text); err == nil {
		return at, nil
	}
	period, err := units.ParseDuration(text)
	if err != nil {
		return time.Time{}, fault.New(fault.Invalid, "%.40q is neither a date such as 2035-12-31 nor a period such as 90d", text)
	}
	return time.Now().Add(period), nil
}
