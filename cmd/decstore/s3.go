package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway/s3"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
)

func s3Command(a *app) *cobra.Command {
	return group("s3", "Manage access to the S3 API",
		group("key", "Create, list and revoke access keys", s3KeyCreateCommand(a), s3KeyLsCommand(a), s3KeyRevokeCommand(a)))
}

func s3KeyCreateCommand(a *app) *cobra.Command {
	var name string
	cmd := &cobra.Command{
		Use: "create [--name NAME]", Short: "Print a new access key and its secret",
		Long: `Print a new access key and its secret, as lines for a shell. The key acts as the
--as member on any gateway that runs from --dir, until it or the member is revoked.`,
		Example: `  eval "$(decstore s3 key create --name backups)"
  decstore --as scanner@org1 s3 key create --json`,
		Args: noArgs,
		RunE: func(*cobra.Command, []string) error {
			secret, key, err := s3.Keys(a.dir).Create(a.as, name)
			if err != nil {
				return err
			}
			result := struct {
				s3.Key
				Secret   string `json:"secret_key"`
				Endpoint string `json:"endpoint,omitempty"`
			}{Key: key, Secret: secret}
			if l, err := a.local(); err == nil {
				result.Endpoint = l.S3URL()
			}
			return a.print(result, func(w io.Writer) {
				fmt.Fprintf(w, "export AWS_ACCESS_KEY_ID=%s\nexport AWS_SECRET_ACCESS_KEY=%s\n", key.AccessKey, secret)
				fmt.Fprintln(w, "export AWS_DEFAULT_REGION=us-east-1")
			})
		},
	}
	cmd.Flags().StringVar(&name, "name", "", "a note of what it is for")
	return cmd
}

func s3KeyLsCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "ls", Short: "List the keys of every member in the folder, or with --as of one", Args: noArgs,
		RunE: func(*cobra.Command, []string) error {
			if _, err := profile.Dir(a.dir).Connection(); err != nil {
				return err
			}
			keys, unreadable := s3.Keys(a.dir).List()
			keys = slices.DeleteFunc(keys, func(k s3.Key) bool { return a.as != "" && record.LedgerName(k.Member) != record.LedgerName(a.as) })
			return cmp.Or(a.print(keys, func(w io.Writer) {
				fmt.Fprintln(w, "ACCESS KEY\tMEMBER\tCREATED\tNAME")
				for _, k := range keys {
					fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", k.AccessKey, record.ReadableName(k.Member), when(k.Created), show(k.Name))
				}
			}), unreadable)
		},
	}
}

func s3KeyRevokeCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "revoke ACCESS_KEY", Short: "End a key now, with the URLs that it signed and its transfers",
		Example: "  decstore s3 key revoke DSK3T6WQ2M4ZP7RX5HJA", Args: takes(1, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			if err := s3.Keys(a.dir).Revoke(args[0]); err != nil {
				return err
			}
			return a.done(fields{"access_key": args[0]}, "revoked the S3 key %s", args[0])
		},
	}
}
