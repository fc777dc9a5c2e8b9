package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/units"
)

// storedMark starts the stored side of a sync.
const storedMark = ":"

func syncCommand(a *app) *cobra.Command {
	var opts gateway.SyncOptions
	cmd := &cobra.Command{
		Use: "sync [--delete] [--dry-run] [--exclude GLOB] FROM TO", Short: "Make a stored folder like a local one, or the other way round",
		Long: `Make the folder TO like the folder FROM. One is local, and the other is :/SPACE/PATH.

It copies the files that are new, or differ in size, time or executable bit, even if
those in TO are newer. Run it again to finish after an interruption.

--delete also removes what FROM lacks. It deletes nothing if anything failed, and never
what is excluded. A FROM that is missing or cannot be read is an error. Unless --force is
given, so is a disk that is no longer mounted, a space that has replaced another of its
name, a ledger that has gone back since the last sync, and with --delete a FROM that
has no files.`,
		Example: `  decstore sync ./deal :/user1-org1/deal
  decstore sync --delete --dry-run --exclude '*.tmp' ./deal :/user1-org1/deal
  decstore sync :/user1-org1/deal ./copy`,
		Args: takes(2, 2), ValidArgsFunction: a.completeSides,
		PreRunE: func(cmd *cobra.Command, args []string) error {
			if strings.HasPrefix(args[0], storedMark) == strings.HasPrefix(args[1], storedMark) {
				return usage(cmd, "one side must be local and the other stored, with a colon in front, as in `sync ./deal :/matters/deal`")
			}
			return nil
		},
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			bar := startTransfer()
			opts.TreeOptions = bar.tree(opts.Exclude)
			var result gateway.Synced
			var err error
			if from, down := strings.CutPrefix(args[0], storedMark); down {
				result, err = c.SyncDown(ctx, from, args[1], opts)
			} else {
				result, err = c.SyncUp(ctx, from, strings.TrimPrefix(args[1], storedMark), opts)
			}
			bar.end()
			return a.reportSync(result, opts.DryRun, err)
		}),
	}
	cmd.Flags().BoolVar(&opts.Delete, "delete", false, "remove from TO what FROM lacks")
	cmd.Flags().BoolVar(&opts.DryRun, "dry-run", false, "list what would be copied and deleted, and change nothing")
	cmd.Flags().BoolVar(&opts.Force, "force", false, "go ahead though FROM is empty or has names that do not decrypt, a disk is no longer mounted, the space was replaced, or the ledger has gone back")
	excludeFlag(cmd, &opts.Exclude)
	return cmd
}

func excludeFlag(cmd *cobra.Command, globs *[]string) {
	cmd.Flags().StringArrayVar(globs, "exclude", nil, "leave out what matches this `GLOB`, such as '*.tmp', build/ or /notes/draft; may be repeated")
}

// completeSides offers stored paths after a colon, and otherwise local folders.
func (a *app) completeSides(cmd *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	stored, isStored := strings.CutPrefix(typed, storedMark)
	if !isStored {
		return nil, cobra.ShellCompDirectiveFilterDirs
	}
	offers, how := a.completes(paths)(cmd, nil, stored)
	for i := range offers {
		offers[i] = storedMark + offers[i]
	}
	return offers, how
}

// reportSync prints what was done, unless the sync failed before it began, and returns err.
func (a *app) reportSync(result gateway.Synced, dryRun bool, err error) error {
	failed := gateway.Failures(err)
	begun := len(failed) > 0 || result.Copied+result.Skipped+result.Kept > 0
	if err != nil && !begun {
		return err
	}
	for _, path := range result.Ignored {
		note("left %s alone: it is a link, a device, or the folder of your keys", show(path))
	}
	if result.Unreadable > 0 {
		note("the source has %s that cannot be decrypted", count(result.Unreadable, "name"))
	}
	if result.Kept > 0 {
		note("%s that the source lacks stayed, since nothing is deleted after a failure", count(result.Kept, "file"))
	}
	if !a.json {
		noteFailures(failed)
	}
	report := struct {
		gateway.Synced
		Failed []gateway.Failure `json:"failed"`
	}{result, append([]gateway.Failure{}, failed...)}
	return errors.Join(err, a.print(report, func(w io.Writer) {
		for _, change := range result.Changes {
			fmt.Fprintf(w, "%s\t%s\n", change.Action, show(change.Path))
		}
		summary := "copied %s (%s), skipped %d unchanged, deleted %d\n"
		if dryRun {
			summary = "would copy %s (%s), skip %d unchanged, delete %d\n"
		}
		fmt.Fprintf(w, summary, count(result.Copied, "file"), units.FormatSize(result.Bytes), result.Skipped, result.Deleted)
	}))
}
