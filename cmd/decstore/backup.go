package main

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/units"
	"github.com/decstore/decstore/network"
)

func backupCommand(a *app) *cobra.Command {
	var from string
	cmd := &cobra.Command{
		Use: "backup FILE", Short: "Save all in --dir that cannot be made again",
		Long: `Save all in --dir that cannot be made again, under a passphrase: the connection,
keys, tokens and an embedded ledger. The nodes' shards and Fabric's ledger are not
in it. The network may be running.

If a part of --dir is missing, such as a member's key, it saves the rest, names that
part, and fails.

` + passphraseHelp,
		Example: "  decstore backup /mnt/safe/decstore-monday.age", Args: takes(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.backup(cmd.Context(), args[0], from) },
	}
	passphraseFlag(cmd, &from)
	return cmd
}

func (a *app) backup(ctx context.Context, file, from string) error {
	if _, err := os.Lstat(file); err == nil {
		return fault.New(fault.Conflict, "%s exists, and may hold other keys; give a new name", file)
	}
	if file == "-" || isInside(a.dir, file) {
		return fault.New(fault.Invalid, "give a file outside %s, so that it outlasts that folder", a.dir)
	}
	secret, err := passphrase(from, "Passphrase: ", "Again: ")
	if err != nil {
		return err
	}
	var report network.BackupReport
	var failure error
	err = durable.Write(file, func(w io.Writer) error {
		report, failure = network.Backup(ctx, a.dir, w, secret)
		if len(report.Missing) > 0 {
			return nil // The rest is worth keeping.
		}
		return failure
	})
	if err != nil {
		return err
	}
	ledger := "Fabric's ledger is not in it"
	if report.Ledger {
		ledger = "the ledger is in it"
	} else if failure != nil {
		ledger = "no ledger is in it"
	}
	return errors.Join(failure, a.done(report, "wrote %s: %s, with the keys of %s; %s", file, units.FormatSize(report.Bytes), count(report.Members, "member"), ledger))
}

func isInside(dir, file string) bool {
	dir, _ = filepath.Abs(dir)
	file, _ = filepath.Abs(file)
	relative, err := filepath.Rel(dir, file)
	return err == nil && filepath.IsLocal(relative)
}

func restoreCommand(a *app) *cobra.Command {
	var from string
	cmd := &cobra.Command{
		Use: "restore FILE", Short: "Put back the files of a backup that --dir lacks",
		Long: `Put back the files of a backup that --dir lacks. No file is replaced: move a damaged
one away first. A local network must be stopped.

` + passphraseHelp,
		Example: "  decstore restore /mnt/safe/decstore-monday.age", Args: takes(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.restore(cmd.Context(), args[0], from) },
	}
	passphraseFlag(cmd, &from)
	return cmd
}

func (a *app) restore(ctx context.Context, file, from string) error {
	f, err := os.Open(file)
	if err != nil {
		return err
	}
	defer f.Close()
	secret, err := passphrase(from, "Passphrase: ")
	if err != nil {
		return err
	}
	report, err := network.Restore(ctx, a.dir, f, secret)
	if err != nil {
		return err
	}
	if len(report.Kept) > 0 {
		note("kept as they are, though the backup's differ: %s", strings.Join(report.Kept, ", "))
	}
	if report.Ledger {
		note("the ledger is as it was then; a node that has seen a later block goes on only with --accept-ledger")
	}
	return a.done(report, "restored %s from the backup of %s", count(report.Restored, "file"), when(report.Made))
}
