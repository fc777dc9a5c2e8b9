package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/units"
	"github.com/decstore/decstore/network"
)

func memberCommand(a *app) *cobra.Command {
	return group("member", "Add, list, renew and revoke people and programs",
		memberAddCommand(a), memberListCommand(a), memberRenewCommand(a), memberRebindCommand(a), memberRevokeCommand(a), memberAuditorCommand(a),
		memberIndexCommand(a))
}

func validForFlag(cmd *cobra.Command, into *time.Duration) {
	cmd.Flags().Var((*units.Duration)(into), "valid-for", "on a local network, the life of the certificate (default 10y)")
}

// issuer returns the local network whose authorities are to issue an identity. If
// --as names someone, that must be the admin of the organisation, or the member itself.
func (a *app) issuer(cmd *cobra.Command, args []string) (*network.Local, error) {
	l, err := a.local()
	if err != nil || len(args) == 0 {
		return nil, usage(cmd, "give NAME@ORG on a local network, and --msp FOLDER on any other")
	}
	org, err := record.OrgOf(record.LedgerName(args[0]))
	if err == nil && cmd.Flags().Changed("as") && a.as != "admin@"+org && a.as != args[0] {
		err = fault.New(fault.Denied, "only the admin of %s may do this", org)
	}
	return l, err
}

func memberAddCommand(a *app) *cobra.Command {
	var msp string
	var opts network.MemberOptions
	cmd := &cobra.Command{
		Use: "add NAME@ORG | --msp FOLDER", Short: "Enrol a member",
		Long: `Enrol a member, and make its decryption key.

A local network issues the certificate itself. On any other, --msp names an MSP
folder from your organisation's authority.`,
		Example: `  decstore member add scanner@org2
  decstore member add --msp users/User2@org2.example.com/msp`,
		Args: takes(0, 1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if msp != "" && (len(args) > 0 || opts != network.MemberOptions{}) {
				return usage(cmd, "with --msp the certificate says who the member is; `member auditor` marks an auditor")
			}
			name, err := a.withIdentity(cmd, args, msp, func(l *network.Local) error { return l.AddMember(cmd.Context(), args[0], opts) })
			if err != nil {
				return err
			}
			a.noteSimilar(cmd.Context(), name)
			note("keep a copy of its keys: decstore --as %s key export FILE", name)
			return a.done(fields{"name": name}, "enrolled %s", name)
		},
	}
	cmd.Flags().StringVar(&msp, "msp", "", "the member's MSP `folder`")
	cmd.Flags().BoolVar(&opts.Admin, "admin", false, "on a local network, make it an admin")
	cmd.Flags().BoolVar(&opts.Auditor, "auditor", false, "on a local network, make it an auditor")
	validForFlag(cmd, &opts.ValidFor)
	return cmd
}

// noteSimilar points out the members that a new one is easily taken for.
func (a *app) noteSimilar(ctx context.Context, name string) {
	_ = a.runAs(ctx, name, nil, func(ctx context.Context, c *gateway.Client, _ []string) error {
		similar, err := c.SimilarMembers(ctx, name)
		for _, other := range similar {
			note("warning: %s is easily taken for %s, who is another member", name, other)
		}
		return err
	})
}

// withIdentity takes an identity from an MSP folder, or has the local network issue one.
func (a *app) withIdentity(cmd *cobra.Command, args []string, msp string, issue func(*network.Local) error) (string, error) {
	if msp != "" {
		return network.AddIdentity(cmd.Context(), a.dir, msp)
	}
	l, err := a.issuer(cmd, args)
	if err != nil {
		return "", err
	}
	return record.ReadableName(record.LedgerName(args[0])), issue(l)
}

func memberRenewCommand(a *app) *cobra.Command {
	var msp string
	var validFor time.Duration
	cmd := &cobra.Command{
		Use: "renew NAME@ORG | --msp FOLDER", Short: "Give a member a new certificate; it keeps its files and grants",
		Example: `  decstore member renew user1@org1
  decstore member renew --msp renewed/msp`,
		Args: takes(0, 1), ValidArgsFunction: a.completeIdentities,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 && msp == "" {
				args = []string{cmp.Or(a.as, "user1@org1")}
			}
			name, err := a.withIdentity(cmd, args, msp, func(l *network.Local) error { return l.RenewMember(cmd.Context(), args[0], validFor) })
			if err != nil {
				return err
			}
			return a.done(fields{"name": name}, "renewed the certificate of %s", name)
		},
	}
	cmd.Flags().StringVar(&msp, "msp", "", "the MSP `folder` with the renewed certificate, whose subject must be the same or have been rebound")
	validForFlag(cmd, &validFor)
	return cmd
}

func memberListCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "ls", Short: "List the members of every organisation", Args: noArgs,
		RunE: a.run(func(ctx context.Context, c *gateway.Client, _ []string) error {
			all, err := c.Members(ctx)
			if err != nil {
				return err
			}
			slices.SortStableFunc(all, func(a, b gateway.Member) int { return strings.Compare(a.Org, b.Org) })
			return a.print(all, func(w io.Writer) {
				fmt.Fprintln(w, "MEMBER\tIS\tEXPIRES\tROLES")
				for _, m := range all {
					fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", m.Name, standing(m), m.Expires.Format(time.DateOnly), strings.Join(m.Roles, ", "))
				}
			})
		}),
	}
}

func standing(m gateway.Member) string {
	switch {
	case m.Revoked:
		return "revoked"
	case m.Admin && m.Auditor:
		return "admin, auditor"
	case m.Admin:
		return "admin"
	case m.Auditor:
		return "auditor"
	}
	return "user"
}

func memberAuditorCommand(a *app) *cobra.Command {
	var off bool
	cmd := &cobra.Command{
		Use: "auditor NAME@ORG [--off]", Short: "Let a member challenge the nodes' storage, as its organisation's admin",
		Example: "  decstore --as admin@org2 member auditor user2@org2",
		Args:    takes(1, 1), ValidArgsFunction: a.completes(members),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			if err := c.SetAuditor(ctx, args[0], !off); err != nil {
				return err
			}
			return a.done(fields{"name": args[0], "auditor": !off}, "%s is %s an auditor", args[0], map[bool]string{false: "now", true: "no longer"}[off])
		}),
	}
	cmd.Flags().BoolVar(&off, "off", false, "end it")
	return cmd
}

func memberIndexCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "index", Short: "Index the grants that the first release made, so that who and a rekey are quick",
		Long: `Enter the grants that the first release made in the ledger's index.

Until then, who, the share dialog and a rekey read the grants of everyone who held any
under that release. Any member may run it, once for the whole network. It changes no right.`,
		Example: "  decstore member index",
		Args:    noArgs,
		RunE: a.run(func(ctx context.Context, c *gateway.Client, _ []string) error {
			indexed, left, err := c.IndexGrants(ctx)
			if err != nil {
				return err
			}
			for _, name := range left {
				note("the grants of %s could not be read, changed meanwhile, or are too many for one transaction; they are still read each time", show(name))
			}
			return a.done(fields{"indexed": indexed, "left": left}, "indexed the grants of %s", count(indexed, "principal"))
		}),
	}
}
