package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

func receiptCommand(a *app) *cobra.Command {
	var number int
	cmd := &cobra.Command{
		Use: "receipt PATH [--version N]", Short: "Print, as JSON, the proof of who stored a file and in which block",
		Long: `Print, as JSON, the proof of who stored a file and in which block.

Any member who has the document can check it with ` + "`decstore verify`" + `. A receipt holds
the key of that one version, so keep it as secret as the document.`,
		Example: "  decstore receipt /user1-org1/reports/q3.pdf > q3.receipt.json",
		Args:    takes(1, 1), ValidArgsFunction: a.completes(paths),
		PreRunE: func(cmd *cobra.Command, _ []string) error { return positive(cmd, "version", number) },
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			r, err := c.Receipt(ctx, args[0], number)
			if err != nil {
				return err
			}
			a.json = true
			return a.print(r, nil)
		}),
	}
	cmd.Flags().IntVar(&number, "version", 0, "prove version `N` and not the latest")
	return cmd
}

func verifyCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "verify FILE RECEIPT", Short: "Check a document and its receipt against your own organisation's ledger",
		Long: `Check a document and its receipt against your own organisation's ledger.
It needs no grant, and exits with 1 if anything differs. Either file may be - for standard input.`,
		Example: "  decstore --as user1@org3 verify q3.pdf q3.receipt.json", Args: takes(2, 2),
		PreRunE: func(cmd *cobra.Command, args []string) error {
			if args[0] == "-" && args[1] == "-" {
				return usage(cmd, "only one of FILE and RECEIPT can be standard input")
			}
			return nil
		},
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			r, result, err := verifyFiles(ctx, c, args[0], args[1])
			if err != nil {
				return err
			}
			if err := a.print(result, func(w io.Writer) { printVerification(w, r, result) }); err != nil || result.Valid {
				return err
			}
			return fault.New(fault.Damaged, "%s", strings.Join(result.Differences, "; "))
		}),
	}
}

// verifyFiles takes a receipt that does not parse for one that does not match.
func verifyFiles(ctx context.Context, c *gateway.Client, documentName, receiptName string) (r gateway.Receipt, v gateway.Verification, err error) {
	document, err := openEvidence(documentName)
	if err != nil {
		return r, v, err
	}
	defer document.Close()
	saved, err := openEvidence(receiptName)
	if err != nil {
		return r, v, err
	}
	defer saved.Close()
	if r, err = gateway.ReadReceipt(saved); fault.Is(err, fault.Invalid) {
		return r, gateway.Verification{Differences: []string{err.Error()}}, nil
	}
	if err == nil {
		v, err = c.Verify(ctx, document, r)
	}
	return r, v, err
}

func openEvidence(name string) (*os.File, error) {
	if name == "-" {
		return os.Stdin, nil
	}
	if info, err := os.Stat(name); err == nil && info.IsDir() {
		return nil, fault.New(fault.Invalid, "%s is a folder, and a receipt is for one file", name)
	}
	return os.Open(name)
}

func printVerification(w io.Writer, r gateway.Receipt, result gateway.Verification) {
	if !result.Valid {
		fmt.Fprintln(w, "not verified")
		return
	}
	fmt.Fprintf(w, "verified: %s stored this document in the space %s, as version %d, in block %d\n", record.ReadableName(r.Member), show(r.Space), r.Version, r.Block)
	fmt.Fprintf(w, "the time by that member's clock was %s\n", r.Time)
}
