package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway/rest"
	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/units"
)

// signInFlags are the flags for OpenID Connect, which `gateway run` and `up` share.
type signInFlags struct {
	rest.SignIn
	secretFile string
}

func (f *signInFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.Issuer, "oidc-issuer", "", "the `URL` of the OpenID Connect provider that people sign in with")
	flags.StringVar(&f.ClientID, "oidc-client-id", "", "the gateway's `id` at that provider")
	flags.StringVar(&f.secretFile, "oidc-secret-file", "", "a `file` with the gateway's secret there, unless it is in DECSTORE_OIDC_SECRET")
	flags.StringArrayVar(&f.Scopes, "oidc-scope", nil, "a `scope` to ask for besides openid, profile and email; repeatable")
	flags.StringArrayVar(&f.Allow, "oidc-allow", nil, "`who` is enrolled at first sign-in: domain:DOMAIN, email:ADDRESS, group:NAME or all; repeatable")
}

// settings returns nil if no issuer is named, not even an empty one.
func (f *signInFlags) settings(cmd *cobra.Command) (_ *rest.SignIn, err error) {
	if f.Issuer == "" {
		err = needless(cmd, "oidc-issuer", "oidc-client-id", "oidc-secret-file", "oidc-scope", "oidc-allow")
	}
	if err != nil || !cmd.Flags().Changed("oidc-issuer") {
		return nil, err
	}
	f.ClientSecret, err = readSecret(f.secretFile, "DECSTORE_OIDC_SECRET")
	return &f.SignIn, err
}

// mailFlags are the flags for e-mail, which they share too.
type mailFlags struct {
	rest.Mail
	passwordFile string
}

func (f *mailFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.Server, "smtp", "", "the `URL` of a server for e-mail about inboxes: smtp://[USER@]HOST[:PORT], or smtps://")
	flags.StringVar(&f.passwordFile, "smtp-password-file", "", "a `file` with USER's password, unless it is in DECSTORE_SMTP_PASSWORD")
	flags.StringVar(&f.From, "mail-from", "", "the `address` that e-mail comes from")
	flags.Var((*units.Duration)(&f.Every), "mail-every", "how often to look for news to send (default 5m)")
}

// settings returns nil if no server is named, not even an empty one.
func (f *mailFlags) settings(cmd *cobra.Command) (_ *rest.Mail, err error) {
	err = positive(cmd, "mail-every", f.Every)
	if f.Server == "" {
		err = needless(cmd, "smtp", "smtp-password-file", "mail-from", "mail-every")
	}
	if err != nil || !cmd.Flags().Changed("smtp") {
		return nil, err
	}
	f.Password, err = readSecret(f.passwordFile, "DECSTORE_SMTP_PASSWORD")
	return &f.Mail, err
}

// needless refuses flags that would do nothing without another.
func needless(cmd *cobra.Command, missing string, flags ...string) error {
	for _, name := range flags {
		if cmd.Flags().Changed(name) {
			return usage(cmd, "--%s needs --%s", name, missing)
		}
	}
	return nil
}

// readSecret takes a secret from a file, or else from a variable. No flag takes one, since
// every user of a machine can read a command's arguments.
func readSecret(file, variable string) (string, error) {
	if file == "" {
		return strings.TrimSpace(os.Getenv(variable)), nil
	}
	data, err := os.ReadFile(file)
	if err != nil {
		return "", fmt.Errorf("reading a secret: %w", err)
	}
	secret := strings.TrimSpace(string(durable.Text(data)))
	if secret == "" || strings.ContainsAny(secret, "\r\n") {
		return "", fault.New(fault.Invalid, "%s must hold the secret alone, on one line", file)
	}
	return secret, nil
}
