package main

import (
	"cmp"
	"fmt"
	"io"
	"net/url"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway/rest"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/units"
)

func tokenCommand(a *app) *cobra.Command {
	return group("token", "Create, list and revoke tokens for the REST API and the console",
		tokenCreateCommand(a), tokenLsCommand(a), tokenRevokeCommand(a))
}

func tokenCreateCommand(a *app) *cobra.Command {
	var name, base string
	var link bool
	var life time.Duration
	cmd := &cobra.Command{
		Use: "create [--expires DURATION] [--name NAME] [--link]", Short: "Print a new bearer token",
		Long: `Print a new bearer token, which acts as the --as member on any gateway that runs
from --dir. Only its hash is kept, so it cannot be shown again.`,
		Example: `  TOKEN=$(decstore token create --name backups --expires 90d)
  decstore --as auditor@org1 token create --link`,
		Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if link = link || base != ""; link {
				base, err = a.gatewayURL(cmd, base)
			}
			if err := cmp.Or(err, positive(cmd, "expires", life)); err != nil {
				return err
			}
			secret, token, err := rest.Tokens(a.dir).Create(a.as, name, cmp.Or(life, rest.DefaultTokenLife))
			if err != nil {
				return err
			}
			result := struct {
				rest.Token
				Secret string `json:"token"`
				Link   string `json:"link,omitempty"`
			}{Token: token, Secret: secret}
			if link {
				result.Link = rest.SignInLink(base, secret)
			}
			return a.done(result, "%s", cmp.Or(result.Link, secret))
		},
	}
	flags := cmd.Flags()
	flags.Var((*units.Duration)(&life), "expires", "how long it lasts (default 30d)")
	flags.StringVar(&name, "name", "", "a note of what it is for")
	flags.BoolVar(&link, "link", false, "print a link that signs in to the console with it")
	flags.StringVar(&base, "url", "", "the gateway's `URL` for the link; a local network's is known")
	return cmd
}

// gatewayURL checks the URL given, or finds the local network's.
func (a *app) gatewayURL(cmd *cobra.Command, given string) (string, error) {
	if l, err := a.local(); err == nil {
		given = cmp.Or(given, l.GatewayURL())
	}
	if u, err := url.Parse(given); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return "", usage(cmd, "a link needs the gateway's --url, as in https://files.example.com")
	}
	return given, nil
}

func tokenLsCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "ls", Short: "List the tokens of every member in the folder, or with --as of one", Args: noArgs,
		RunE: func(*cobra.Command, []string) error {
			if _, err := profile.Dir(a.dir).Connection(); err != nil {
				return err
			}
			tokens, unreadable := rest.Tokens(a.dir).List()
			tokens = slices.DeleteFunc(tokens, func(t rest.Token) bool { return a.as != "" && t.Member != record.LedgerName(a.as) })
			return cmp.Or(a.print(tokens, func(w io.Writer) {
				fmt.Fprintln(w, "ID\tMEMBER\tCREATED\tEXPIRES\tNAME")
				for _, t := range tokens {
					expires := when(t.Expires)
					if time.Now().After(t.Expires) {
						expires = "expired"
					}
					fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\n", t.ID, record.ReadableName(t.Member), when(t.Created), expires, show(t.Name))
				}
			}), unreadable)
		},
	}
}

func tokenRevokeCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "revoke ID|TOKEN", Short: "End a token now, with its console sessions and transfers",
		Example: "  decstore token revoke 3f9a0c51d2e87b46", Args: takes(1, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			id, err := rest.Tokens(a.dir).Revoke(args[0])
			if err != nil {
				return err
			}
			return a.done(fields{"id": id}, "revoked the token %s", id)
		},
	}
}
