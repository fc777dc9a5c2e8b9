package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/internal/units"
	"github.com/decstore/decstore/network"
)

func upCommand(a *app) *cobra.Command {
	var detach bool
	var opts network.Options
	var signIn signInFlags
	var mail mailFlags
	cmd := &cobra.Command{
		Use: "up", Short: "Create or resume a whole network on this machine",
		Long: `Create or resume a whole network on this machine, on free loopback ports.

Each organisation has the members admin, user1 and user2, and there is
auditor@org1. Every user has a space named like user1-org1. Without --detach the
network runs until Ctrl-C. The data stays in --dir either way.`,
		Example: `  decstore up
  decstore up --detach --nodes 9 --capacity 50GiB
  FABRIC_BIN=~/fabric/bin decstore up --ledger fabric --dir ./on-fabric`,
		Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			err := cmp.Or(positive(cmd, "orgs", opts.Orgs), positive(cmd, "nodes", opts.Nodes), positive(cmd, "capacity", opts.Capacity),
				positive(cmd, "disk-size", opts.DiskSize), positive(cmd, "lost-after", opts.LostAfter))
			if err != nil {
				return err
			}
			if opts.SignIn, err = signIn.settings(cmd); err != nil {
				return err
			}
			if opts.Mail, err = mail.settings(cmd); err != nil {
				return err
			}
			l, err := network.Up(cmd.Context(), a.dir, opts)
			if err != nil {
				return err
			}
			if err := a.welcome(cmd, l, detach); err != nil || detach {
				return err
			}
			return stay(cmd.Context(), l)
		},
	}
	flags := cmd.Flags()
	flags.BoolVarP(&detach, "detach", "d", false, "return once the network is ready, and leave it running")
	flags.StringVar(&opts.Ledger, "ledger", "", "embedded, or fabric with Fabric's programs on PATH or in FABRIC_BIN (default embedded)")
	flags.IntVar(&opts.Orgs, "orgs", 0, "how many organisations (default 3)")
	flags.IntVar(&opts.Nodes, "nodes", 0, "how many storage nodes, dealt to the organisations in turn (default 6)")
	flags.Var((*units.Size)(&opts.Capacity), "capacity", "of each node (default 10GiB)")
	flags.Var((*units.Size)(&opts.DiskSize), "disk-size", "of each virtual disk (default 256MiB)")
	flags.Var((*units.Duration)(&opts.LostAfter), "lost-after", "how long a node may be silent before its disks are rebuilt (default 10m)")
	signIn.add(cmd)
	mail.add(cmd)
	return cmd
}

func (a *app) welcome(cmd *cobra.Command, l *network.Local, detach bool) error {
	program := shellWord(os.Args[0])
	if strings.Contains(os.Args[0], string(filepath.Separator)+"go-build") {
		program = "go run ./cmd/decstore"
	}
	if cmd.Flags().Changed("dir") {
		program += " --dir " + shellWord(a.dir)
	}
	link, err := l.SignInLink("user1@org1")
	if err != nil {
		return err
	}
	return a.print(fields{"dir": l.Dir(), "orgs": l.Orgs(), "gateway": l.GatewayURL(), "s3": l.S3URL(), "link": link}, func(w io.Writer) {
		fmt.Fprintf(w, "DecStore is ready, with its data in %s\n\n", l.Dir())
		fmt.Fprintf(w, "Sign in to the console as user1@org1:\n  %s\n\n", link)
		fmt.Fprintln(w, map[bool]string{true: "Try:", false: "In another terminal, try:"}[detach])
		fmt.Fprintf(w, "  echo hello | %s put - /user1-org1/hello.txt\n", program)
		fmt.Fprintf(w, "  %s get /user1-org1/hello.txt -\n", program)
		fmt.Fprintf(w, "  %s grant /user1-org1/hello.txt user2@%s\n", program, l.Orgs()[min(1, len(l.Orgs())-1)])
		fmt.Fprintf(w, "  %s status\n\n", program)
		if l.S3URL() != "" {
			fmt.Fprintf(w, "Or with any S3 client:\n  eval \"$(%s s3 key create)\"\n", program)
			fmt.Fprintf(w, "  aws --endpoint-url %s s3 ls s3://user1-org1\n\n", l.S3URL())
		}
		fmt.Fprintln(w, map[bool]string{true: "Stop it with: " + program + " down", false: "Ctrl-C stops it."}[detach])
	})
}

// stay waits for Ctrl-C and then stops the network, unless `down` does so first.
func stay(ctx context.Context, l *network.Local) error {
	for len(l.Running()) > 0 {
		select {
		case <-ctx.Done():
			return l.Down(context.WithoutCancel(ctx))
		case <-time.After(200 * time.Millisecond):
		}
	}
	return nil
}

func downCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "down", Short: "Stop the network on this machine; its data stays", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			l, err := a.local()
			if err != nil {
				return err
			}
			running := len(l.Running())
			if err := l.Down(cmd.Context()); err != nil {
				return err
			}
			return a.done(fields{"stopped": running}, "stopped; the data stays in %s", l.Dir())
		},
	}
}

// ledgerCommand is the process that `up` starts for the embedded ledger.
func ledgerCommand(a *app) *cobra.Command {
	var metrics string
	cmd := &cobra.Command{
		Use: "ledger", Hidden: true, Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			l, err := a.local()
			if err != nil {
				return err
			}
			return l.ServeLedger(cmd.Context(), metrics)
		},
	}
	metricsFlag(cmd, &metrics)
	return cmd
}

func metricsFlag(cmd *cobra.Command, into *string) {
	cmd.Flags().StringVar(into, "metrics", "", "serve /metrics and /healthz, without TLS, on this `address`")
}
