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

func orgCommand(a *app) *cobra.Command {
	return group("org", "List the organisations, and vote about them", orgListCommand(a), orgQuotaCommand(a), orgExposureCommand(a),
		orgVoteCommand(a, gateway.Expel, "Vote to end every right of an organisation, as another's admin"),
		orgVoteCommand(a, gateway.Readmit, "Vote to let an expelled organisation back in, as another's admin"))
}

func orgListCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "ls", Short: "List the organisations, their nodes, use and quotas, and the open votes", Args: noArgs,
		RunE: a.run(func(ctx context.Context, c *gateway.Client, _ []string) error {
			all, err := c.Orgs(ctx)
			if err != nil {
				return err
			}
			return a.print(all, func(w io.Writer) {
				fmt.Fprintln(w, "ORG\tSTATE\tMEMBERS\tNODES\tALLOCATED\tCAPACITY\tUSED\tQUOTA\tOPEN VOTES")
				for _, org := range all {
					fmt.Fprintf(w, "%s\t%s\t%d\t%d\t%s\t%s\t%s\t%s\t%s\n", org.Name, orgState(org), org.Members, len(org.Nodes),
						units.FormatSize(org.Allocated), units.FormatSize(org.Capacity), orgUse(org), quotaText(org.Quota), openVotes(org))
				}
			})
		}),
	}
}

func orgState(org gateway.Org) string {
	if org.Expelled {
		return "expelled"
	}
	return "admitted"
}

func orgUse(org gateway.Org) string {
	if org.Counting {
		return "at least " + units.FormatSize(org.Used)
	}
	return units.FormatSize(org.Used)
}

func quotaText(quota int64) string {
	if quota == 0 {
		return "none"
	}
	return units.FormatSize(quota)
}

func openVotes(org gateway.Org) string {
	var votes []string
	for _, t := range org.Votes {
		motion := string(t.Motion)
		if t.Motion == gateway.SetQuota {
			motion += " " + quotaText(t.Quota)
		}
		votes = append(votes, fmt.Sprintf("%s: %s, %d more needed", motion, strings.Join(t.For, " "), t.More))
	}
	return strings.Join(votes, "; ")
}

func orgVoteCommand(a *app, motion gateway.Motion, short string) *cobra.Command {
	var withdraw bool
	cmd := &cobra.Command{
		Use: string(motion) + " ORG [--withdraw]", Short: short,
		Long:    short + ".\n\nEach organisation has one vote. It takes most of the others, and at least two.",
		Example: fmt.Sprintf("  decstore --as admin@org1 org %s org3\n  decstore --as admin@org2 org %[1]s org3", motion),
		Args:    takes(1, 1), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			cast := c.Vote
			if withdraw {
				cast = c.WithdrawVote
			}
			tally, err := cast(ctx, args[0], motion)
			if err != nil {
				return err
			}
			return a.print(tally, func(w io.Writer) { printTally(w, tally, withdraw) })
		}),
	}
	cmd.Flags().BoolVar(&withdraw, "withdraw", false, "take your organisation's vote back")
	return cmd
}

func orgQuotaCommand(a *app) *cobra.Command {
	var withdraw bool
	cmd := &cobra.Command{
		Use: "quota ORG SIZE|none|--withdraw", Short: "Vote to bound what an organisation stores, as another's admin",
		Long: `Vote to bound the bytes in the spaces that an organisation's members created.

It takes votes for the same size from most of the others, and at least two.`,
		Example: "  decstore --as admin@org1 org quota org3 500GiB\n  decstore --as admin@org2 org quota org3 500GiB",
		Args: func(cmd *cobra.Command, args []string) error {
			if withdraw {
				return takes(1, 1)(cmd, args)
			}
			return takes(2, 2)(cmd, args)
		},
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			org := args[0]
			if withdraw {
				tally, err := c.WithdrawVote(ctx, org, gateway.SetQuota)
				if err != nil {
					return err
				}
				return a.done(tally, "withdrew the vote on the quota of %s", org)
			}
			quota, err := parseQuota(args[1])
			if err != nil {
				return fault.New(fault.Invalid, "%w", err)
			}
			tally, err := c.VoteQuota(ctx, org, quota)
			if err != nil {
				return err
			}
			if tally.Carried {
				return a.done(tally, "the quota of %s is now %s", org, quotaText(quota))
			}
			return a.done(tally, "voted to set the quota of %s to %s, which needs %s", org, quotaText(quota), count(tally.More, "more vote"))
		}),
	}
	cmd.Flags().BoolVar(&withdraw, "withdraw", false, "take your organisation's vote back")
	return cmd
}

func printTally(w io.Writer, t gateway.Tally, withdrawn bool) {
	switch {
	case withdrawn:
		fmt.Fprintf(w, "withdrew the vote to %s %s, which needs %s\n", t.Motion, t.Org, count(t.More, "more vote"))
	case !t.Carried:
		fmt.Fprintf(w, "voted to %s %s, which needs %s\n", t.Motion, t.Org, count(t.More, "more vote"))
	case t.Motion == gateway.Readmit:
		fmt.Fprintf(w, "%s is readmitted\n", t.Org)
	default:
		fmt.Fprintf(w, "%s is expelled; `decstore status --wait 1h` waits until its disks are rebuilt\n", t.Org)
		printExposure(w, t.Org, *t.Exposure)
	}
}

func orgExposureCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "exposure ORG", Short: "List the roles and spaces whose keys an organisation has", Example: "  decstore org exposure org3",
		Args: takes(1, 1), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			exposure, err := c.Exposure(ctx, args[0])
			if err != nil {
				return err
			}
			return a.print(exposure, func(w io.Writer) { printExposure(w, args[0], exposure) })
		}),
	}
}

func printExposure(w io.Writer, org string, e gateway.Exposure) {
	if len(e.Roles) > 0 {
		fmt.Fprintf(w, "%s has the keys of %s. To change them, their admins run:\n", org, count(len(e.Roles), "role"))
	}
	for _, role := range e.Roles {
		// One removal also takes out every member that has been revoked or expelled.
		fmt.Fprintf(w, "  decstore role remove %s %s\n", bareRole(role.Role), role.Members[0])
	}
	if len(e.Spaces) > 0 {
		fmt.Fprintf(w, "%s has keys of %s. To keep later versions from it, their managers run:\n", org, count(len(e.Spaces), "space"))
	}
	for _, space := range e.Spaces {
		fmt.Fprintf(w, "  decstore space rekey %s\n", oneLine(shellWord(space)))
	}
	if e.Warning != "" {
		fmt.Fprintln(w, "warning: "+oneLine(e.Warning))
	} else if len(e.Roles)+len(e.Spaces) == 0 {
		fmt.Fprintf(w, "%s holds no grant or role of another organisation\n", org)
	}
}
