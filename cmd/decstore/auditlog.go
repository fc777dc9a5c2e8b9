package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/audit"
	"github.com/decstore/decstore/internal/units"
)

// logFlags is the flags of `audit log`. Its Limit is for all pages together.
type logFlags struct {
	gateway.AuditFilter
	format, since, until string
	write                logWriter
}

// logWriter writes a run of entries, and is told if it is the first or the last.
type logWriter func(entries []gateway.AuditEntry, first, last bool) error

func auditLogCommand(a *app) *cobra.Command {
	var f logFlags
	cmd := &cobra.Command{
		Use: "log [--format table|csv|json] [filters]", Short: "List who stored, read, removed, moved, granted or revoked what, and when",
		Long: `List what the ledger's valid transactions did, oldest first.

A path that you hold no key to starts with "hidden:", and has a fixed tag for each name.
A TIME is a date, a date and time, RFC 3339, today, yesterday, or how long ago, as in 24h.
The times in the log are by each submitter's clock.

A member, organisation, space or path that never existed is an error. A note on standard
error says where reads are not logged, or where a file had another path before.`,
		Example: `  decstore audit log --since 24h
  decstore audit log --space contracts --action grant
  decstore audit log --path /contracts/lease.pdf --action read
  decstore audit log --newest-first --limit 20
  decstore audit log --org org2 --since 2026-01-01 --until 2026-03-31 --format csv > q1.csv`,
		Args:    noArgs,
		PreRunE: func(cmd *cobra.Command, _ []string) error { return f.parse(cmd, a.json) },
		RunE:    a.run(func(ctx context.Context, c *gateway.Client, _ []string) error { return f.list(ctx, c) }),
	}
	flags := cmd.Flags()
	flags.StringVar(&f.format, "format", "table", "table, csv or json")
	flags.StringVar(&f.Member, "member", "", "only what this `MEMBER`, or node:ID, did")
	flags.StringVar(&f.Org, "org", "", "only what the members and nodes of this `ORG` did")
	flags.StringVar(&f.Space, "space", "", "only what happened in the space of this `NAME`")
	flags.StringVar(&f.Path, "path", "", "only what happened at or below this `PATH`, which may be a hidden: one")
	flags.StringVar(&f.Action, "action", "", "only this `ACTION`, such as put, read, remove, move, grant or revoke")
	flags.StringVar(&f.since, "since", "", "only from this `TIME` on")
	flags.StringVar(&f.until, "until", "", "only before this `TIME`; a date includes that day")
	flags.IntVar(&f.Limit, "limit", 0, "stop after `N` entries")
	flags.BoolVar(&f.NewestFirst, "newest-first", false, "start with the latest block")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions([]string{"table", "csv", "json"}, cobra.ShellCompDirectiveNoFileComp))
	_ = cmd.RegisterFlagCompletionFunc("path", a.completes(paths))
	_ = cmd.RegisterFlagCompletionFunc("action", cobra.FixedCompletions(gateway.AuditActions(), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (f *logFlags) parse(cmd *cobra.Command, asJSON bool) (err error) {
	switch format := strings.ToLower(f.format); {
	case format == "json", asJSON && !cmd.Flags().Changed("format"):
		f.write = writeLogJSON
	case asJSON:
		return usage(cmd, "--json and --format %.20s cannot both hold", f.format)
	case format == "table":
		f.write = writeLogTable
	case format == "csv":
		f.write = func(entries []gateway.AuditEntry, first, _ bool) error {
			return gateway.WriteAuditCSV(os.Stdout, entries, first)
		}
	default:
		return usage(cmd, "--format is table, csv or json, not %.20q", f.format)
	}
	now := time.Now()
	if f.Since, err = audit.ParseTime(f.since, now, false); err != nil {
		return fmt.Errorf("--since: %w", err)
	}
	if f.Until, err = audit.ParseTime(f.until, now, true); err != nil {
		return fmt.Errorf("--until: %w", err)
	}
	return positive(cmd, "limit", f.Limit)
}

// list holds one page at a time, however long the log is.
func (f *logFlags) list(ctx context.Context, c *gateway.Client) error {
	filter := f.AuditFilter
	var notes []gateway.AuditNote
	for written := 0; ; {
		filter.Limit = cmp.Or(max(f.Limit-written, 0), gateway.MaxAuditPage)
		page, err := c.AuditLog(ctx, filter)
		if err != nil {
			return err
		}
		first := written == 0
		written += len(page.Entries)
		last := page.Next == "" || f.Limit > 0 && written == f.Limit
		if len(page.Entries) > 0 || last {
			err = f.write(page.Entries, first, last)
		}
		if err != nil {
			return err
		}
		notes = append(notes, page.Notes...)
		if last {
			printNotes(notes)
			return nil
		}
		filter.Cursor = page.Next
	}
}

// printNotes gives each once, after the entries, where it will be seen.
func printNotes(notes []gateway.AuditNote) {
	printed := map[gateway.AuditNote]bool{}
	for _, n := range notes {
		if !printed[n] {
			printed[n] = true
			note("%s", n.Message)
		}
	}
}

// writeLogJSON writes one array, with an entry on each line.
func writeLogJSON(entries []gateway.AuditEntry, first, last bool) error {
	w := bufio.NewWriter(os.Stdout)
	separator := ","
	if first {
		fmt.Fprint(w, "[")
		separator = ""
	}
	for _, e := range entries {
		line, err := json.Marshal(e)
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "%s\n  %s", separator, line)
		separator = ","
	}
	if last && separator != "" {
		fmt.Fprintln(w)
	}
	if last {
		fmt.Fprintln(w, "]")
	}
	return w.Flush()
}

func writeLogTable(entries []gateway.AuditEntry, first, _ bool) error {
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	if first {
		fmt.Fprintln(w, "TIME\tBLOCK\tTX\tMEMBER\tACTION\tWHAT")
	}
	for _, e := range entries {
		fmt.Fprintf(w, "%s\t%d\t%.12s\t%s\t%s\t%s\n", when(e.Time), e.Block, show(e.Tx), show(e.Member), show(e.Action), describeEntry(e))
	}
	return w.Flush()
}

func describeEntry(e gateway.AuditEntry) string {
	var parts []string
	add := func(has bool, text string) {
		if has {
			parts = append(parts, text)
		}
	}
	add(e.Path != "", show(e.Path))
	add(e.To != "", "to "+show(e.To))
	add(e.Target != "", show(e.Target))
	add(e.Detail != "", show(e.Detail))
	add(e.Version != 0, fmt.Sprint("version ", e.Version))
	add(e.Size != 0, units.FormatSize(e.Size))
	return strings.Join(parts, ", ")
}
