package main

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/units"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/storagenode"
)

func nodeCommand(a *app) *cobra.Command {
	var validFor time.Duration
	renew := a.localNodeCommand("renew", "Give a node of a local network a new certificate", "renewed the certificate of",
		func(ctx context.Context, l *network.Local, id string) error { return l.RenewNode(ctx, id, validFor) })
	validForFlag(renew, &validFor)
	var word network.NodeStart
	start := a.localNodeCommand("start", "Start a node of a local network", "started",
		func(ctx context.Context, l *network.Local, id string) error { return l.StartNodeWith(ctx, id, word) })
	startFlags(start, &word.NewDisk, &word.AcceptLedger)
	return group("node", "Add, run, resize and drain storage nodes", nodeAddCommand(a), nodeRunCommand(a), renew, start,
		a.localNodeCommand("stop", "Stop a node of a local network", "stopped",
			func(_ context.Context, l *network.Local, id string) error { return l.StopNode(id) }),
		a.adminNodeCommand("drain ID", "node3", "Move every disk off a node, which then retires", "is being drained",
			func(ctx context.Context, c *gateway.Client, args []string) error { return c.DrainNode(ctx, args[0]) }),
		a.adminNodeCommand("lost ID", "node3", "Rebuild a dead node's disks now, without waiting for agreement", "counts as lost",
			func(ctx context.Context, c *gateway.Client, args []string) error { return c.DeclareLost(ctx, args[0]) }),
		a.adminNodeCommand("resize ID SIZE", "node3 20GiB", "Change a node's capacity, and end any drain of it", "is resized",
			func(ctx context.Context, c *gateway.Client, args []string) error {
				capacity, err := units.ParseSize(args[1])
				if err != nil {
					return err
				}
				return c.ResizeNode(ctx, args[0], capacity)
			}))
}

func startFlags(cmd *cobra.Command, newDisk, acceptLedger *bool) {
	cmd.Flags().BoolVar(newDisk, "new-disk", false, "begin anew in an empty folder where there used to be a mounted disk")
	cmd.Flags().BoolVar(acceptLedger, "accept-ledger", false, "go on with a ledger that is behind the node, and delete what it does not name")
}

func (a *app) localNodeCommand(verb, short, outcome string, do func(context.Context, *network.Local, string) error) *cobra.Command {
	return &cobra.Command{
		Use: verb + " ID", Short: short, Example: "  decstore node " + verb + " node3", Args: takes(1, 1), ValidArgsFunction: a.completes(nodes),
		RunE: func(cmd *cobra.Command, args []string) error {
			l, err := a.local()
			if err == nil {
				err = do(cmd.Context(), l, args[0])
			}
			if err != nil {
				return err
			}
			return a.done(fields{"id": args[0], "pid": l.PID(args[0])}, "%s %s", outcome, args[0])
		},
	}
}

// adminNodeCommand acts, on a local network, as the node's admin unless --as is given.
func (a *app) adminNodeCommand(use, example, short, outcome string, do action) *cobra.Command {
	words := strings.Fields(use)
	return &cobra.Command{
		Use: use, Short: short, Example: "  decstore node " + words[0] + " " + example, Args: takes(len(words)-1, len(words)-1), ValidArgsFunction: a.completes(nodes),
		RunE: func(cmd *cobra.Command, args []string) error {
			member := a.as
			if l, err := a.local(); err == nil && !cmd.Flags().Changed("as") {
				if member, err = l.NodeAdmin(args[0]); err != nil {
					return err
				}
			}
			if err := a.runAs(cmd.Context(), member, args, do); err != nil {
				return err
			}
			return a.done(fields{"id": args[0]}, "%s %s; `decstore status --wait 1h` waits for the moves", args[0], outcome)
		},
	}
}

func nodeAddCommand(a *app) *cobra.Command {
	var org, cert string
	var opts gateway.NodeOptions
	cmd := &cobra.Command{
		Use: "add [--org ORG] [--capacity SIZE] | ID --cert FILE --capacity SIZE", Short: "Add a node, which then takes its share of the disks",
		Long: `Add a node, which then takes its share of the disks.

On a local network this also starts it. On any other, an admin registers ID with the
certificate that the node will run with, and "node run" starts it.`,
		Example: `  decstore node add --org org2 --capacity 20GiB
  decstore node add bank-1 --cert node/msp/signcerts/cert.pem --capacity 4TB`,
		Args: takes(0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := cmp.Or(positive(cmd, "capacity", opts.Capacity), positive(cmd, "disk-size", opts.DiskSize)); err != nil {
				return err
			}
			if l, err := a.local(); err == nil && len(args) == 0 && cert == "" && opts.DiskSize == 0 {
				id, err := l.AddNode(cmd.Context(), org, opts.Capacity)
				if err != nil {
					return err
				}
				return a.done(fields{"id": id, "pid": l.PID(id), "dir": l.NodeDir(id)}, "added %s", id)
			}
			if err := cmp.Or(takes(1, 1)(cmd, args), require(cmd, "cert", "capacity")); err != nil {
				return err
			}
			return a.runAs(cmd.Context(), a.as, args, func(ctx context.Context, c *gateway.Client, args []string) error {
				certificate, err := pki.ReadCertificate(cert)
				if err != nil {
					return err
				}
				opts.Subject = certificate.Subject.String()
				if err := c.RegisterNode(ctx, args[0], opts); err != nil {
					return err
				}
				return a.done(fields{"id": args[0]}, "registered %s; start it with `decstore node run --id %[1]s`", args[0])
			})
		},
	}
	cmd.Flags().StringVar(&org, "org", "", "on a local network, its organisation (default the one with the fewest nodes)")
	cmd.Flags().StringVar(&cert, "cert", "", "the node's certificate, a PEM `file`")
	cmd.Flags().Var((*units.Size)(&opts.Capacity), "capacity", "the most that it stores")
	cmd.Flags().Var((*units.Size)(&opts.DiskSize), "disk-size", "with a network's first node, the size of every virtual disk (default 256MiB)")
	return cmd
}

func nodeRunCommand(a *app) *cobra.Command {
	cfg := storagenode.Config{LostAfter: storagenode.DefaultLostAfter, ScrubEvery: storagenode.DefaultScrubEvery, RepairRate: storagenode.DefaultRepairRate}
	cmd := &cobra.Command{
		Use: "run --id ID --msp FOLDER --data FOLDER --listen ADDRESS", Short: "Run a storage node in the foreground",
		Example: "  decstore node run --id bank-1 --msp /etc/decstore/node-msp --data /srv/decstore \\\n    --listen :7400 --advertise store1.bank.example:7400",
		Args:    noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			err := cmp.Or(require(cmd, "id", "msp", "data", "listen"),
				positive(cmd, "lost-after", cfg.LostAfter), positive(cmd, "scrub-every", cfg.ScrubEvery), positive(cmd, "repair-rate", cfg.RepairRate))
			if err != nil {
				return err
			}
			cfg.Dir = a.dir
			return storagenode.Run(cmd.Context(), cfg)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&cfg.ID, "id", "", "the `name` that its admin registered")
	flags.StringVar(&cfg.Org, "org", "", "its MSP `id` (default that of the connection)")
	flags.StringVar(&cfg.MSP, "msp", "", "the MSP `folder` of its certificate and key")
	flags.StringVar(&cfg.Data, "data", "", "the `folder` of its virtual disks")
	flags.StringVar(&cfg.Listen, "listen", "", "the `address` to serve on")
	flags.StringVar(&cfg.Advertise, "advertise", "", "the `address` that others connect to (default --listen)")
	flags.Var((*units.Duration)(&cfg.LostAfter), "lost-after", "how long another node must be silent before this one reports it")
	flags.Var((*units.Duration)(&cfg.ScrubEvery), "scrub-every", "the time in which every block is hashed once")
	flags.Var((*units.Rate)(&cfg.RepairRate), "repair-rate", "the most that it fetches for moves and repairs")
	startFlags(cmd, &cfg.NewDisk, &cfg.AcceptLedger)
	metricsFlag(cmd, &cfg.Metrics)
	return cmd
}
