package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/rest"
	"github.com/decstore/decstore/internal/fault"
)

func personCommand(a *app) *cobra.Command {
	return group("person", "Say who signs in as which member through OpenID Connect, as an admin",
		personLsCommand(a), personLinkCommand(a), personUnlinkCommand(a))
}

func personLsCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "ls", Short: "List the people who are linked to members, and those who are waiting to be", Args: noArgs,
		RunE: a.run(func(ctx context.Context, c *gateway.Client, _ []string) error {
			people, err := rest.People(a.dir).List(ctx, c)
			if people == nil {
				return err
			}
			return cmp.Or(a.print(people, func(w io.Writer) {
				fmt.Fprintln(w, "ID\tMEMBER\tSINCE\tSUBJECT\tE-MAIL\tNAME")
				for _, p := range people {
					email := show(p.Email)
					if p.Email != "" && !p.EmailVerified {
						email += " (unverified)"
					}
					fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\n", p.ID, cmp.Or(p.Member, "("+p.State+")"), when(p.Since), show(p.Subject), email, show(p.Name))
				}
			}), err)
		}),
	}
}

func personLinkCommand(a *app) *cobra.Command {
	var issuer string
	cmd := &cobra.Command{
		Use: "link SUBJECT MEMBER [--issuer URL]", Short: "Let a person sign in as a member, with all its rights",
		Long: `Let a person sign in as a member, with all its rights.

SUBJECT is the provider's id for the person. Someone who has tried to sign in is
listed with it by ` + "`decstore person ls`" + `, and then needs no --issuer.`,
		Example: `  decstore --as admin@org1 person link 248289761001 user2@org1
  decstore --as admin@org1 person link 248289761001 user2@org1 --issuer https://login.example.com`,
		Args: takes(2, 2),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) (err error) {
			people := rest.People(a.dir)
			if issuer == "" {
				issuer, err = issuerOf(ctx, people, c, args[0])
			}
			if err != nil {
				return err
			}
			p, err := people.Link(ctx, c, issuer, args[0], args[1])
			if err != nil {
				return err
			}
			return a.done(p, "%s of %s now signs in as %s", show(cmp.Or(p.Email, p.Subject)), p.Issuer, p.Member)
		}),
	}
	cmd.Flags().StringVar(&issuer, "issuer", "", "the provider's `URL`, exactly as the gateway's --oidc-issuer")
	return cmd
}

// issuerOf finds the one provider that has sent a person with a subject.
func issuerOf(ctx context.Context, people rest.People, c *gateway.Client, subject string) (string, error) {
	known, err := people.List(ctx, c)
	if known == nil {
		return "", err
	}
	known = slices.DeleteFunc(known, func(p rest.Person) bool { return p.Subject != subject })
	if len(known) != 1 {
		return "", fault.New(fault.Invalid, "`decstore person ls` has %s with the subject %.80q, so name the provider with --issuer", count(len(known), "line"), subject)
	}
	return known[0].Issuer, nil
}

func personUnlinkCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "unlink ID", Short: "End a person's sign-in now, with its sessions; the member stays", Args: takes(1, 1),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			if err := rest.People(a.dir).Unlink(ctx, c, args[0]); err != nil {
				return err
			}
			return a.done(fields{"id": args[0]}, "unlinked the person %s", args[0])
		}),
	}
}
