package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
)

func auditCommand(a *app) *cobra.Command {
	return group("audit", "Read who did what, and check the ledger and the nodes; no document key is needed",
		auditLogCommand(a), auditChainCommand(a), auditStorageCommand(a))
}

func auditChainCommand(a *app) *cobra.Command {
	var blocks int64
	cmd := &cobra.Command{
		Use: "chain [--blocks N]", Short: "Check the hashes and signatures of every block of the ledger",
		Long: `Check the hashes and signatures of every block of your organisation's ledger.
It exits with 1 on a fault.

For the same number of blocks, every organisation must get the same head and verdicts.`,
		Example: "  decstore audit chain\n  decstore --as user1@org2 audit chain --blocks 1200", Args: noArgs,
		PreRunE: func(cmd *cobra.Command, _ []string) error { return positive(cmd, "blocks", blocks) },
		RunE: a.run(func(ctx context.Context, c *gateway.Client, _ []string) error {
			r, err := c.AuditChainTo(ctx, uint64(blocks))
			if err != nil {
				return err
			}
			faults := len(r.Faults) + r.Omitted
			return a.printAudit(r, faults, func(w io.Writer) {
				for _, f := range r.Faults {
					fmt.Fprintf(w, "block %d: %s\n", f.Block, oneLine(f.Problem))
				}
				if r.Omitted > 0 {
					fmt.Fprintf(w, "and %d more\n", r.Omitted)
				}
				fmt.Fprintf(w, "blocks\t%d\ntransactions\t%d valid, %d invalid\nsignatures\t%d\n", r.Blocks, r.Valid, r.Invalid, r.Signatures)
				fmt.Fprintf(w, "head\t%s\nverdicts\t%s\nfaults\t%d\n", r.Head, r.Verdicts, faults)
			})
		}),
	}
	cmd.Flags().Int64Var(&blocks, "blocks", 0, "check only the first `N` blocks, to compare with another report")
	return cmd
}

func auditStorageCommand(a *app) *cobra.Command {
	var samples int
	run := func(ctx context.Context, c *gateway.Client, _ []string) error {
		r, err := c.AuditStorage(ctx, samples)
		if err != nil {
			return err
		}
		return a.printAudit(r, len(r.Faults), func(w io.Writer) { printStorageAudit(w, r) })
	}
	cmd := &cobra.Command{
		Use: "storage [--samples N]", Short: "Challenge every node for random blocks, and check them against the ledger",
		Long: `Challenge every node for random blocks, and check their proofs against the ledger.
It exits with 1 on a fault, which includes a node that does not answer.

Only auditors may do this. On a local network it acts as auditor@org1 unless --as is given.`,
		Example: "  decstore audit storage\n  decstore audit storage --samples 4700", Args: noArgs,
		PreRunE: func(cmd *cobra.Command, _ []string) error { return positive(cmd, "samples", samples) },
		RunE: func(cmd *cobra.Command, args []string) error {
			member := a.as
			if _, err := a.local(); err == nil && member == "" {
				member = "auditor@org1"
			}
			return a.runAs(cmd.Context(), member, args, run)
		},
	}
	cmd.Flags().IntVar(&samples, "samples", gateway.DefaultAuditSamples, "challenge each node for `N` blocks; it answers 100 a second")
	return cmd
}

func printStorageAudit(w io.Writer, r gateway.StorageReport) {
	fmt.Fprintln(w, "NODE\tORG\tBLOCKS\tPROVED\tFAILED\tUNANSWERED\tVOID")
	for _, n := range r.Nodes {
		fmt.Fprintf(w, "%s\t%s\t%d\t%d\t%d\t%d\t%d\n", n.Node, n.Org, n.Blocks, n.Proved, n.Failed, n.Unanswered, n.Void)
	}
	for _, f := range r.Faults {
		if f.Cluster != 0 {
			fmt.Fprintf(w, "%s: cluster %d: ", f.Node, f.Cluster)
		}
		fmt.Fprintln(w, oneLine(f.Problem))
	}
	fmt.Fprintln(w, r.Summary)
}

// printAudit prints a report, and then fails if it has faults.
func (a *app) printAudit(report any, faults int, text func(io.Writer)) error {
	if err := a.print(report, text); err != nil || faults == 0 {
		return err
	}
	return fault.New(fault.Damaged, "found %s", count(faults, "fault"))
}
