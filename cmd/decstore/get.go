package main

import (
	"context"
	"io"
	"math"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/units"
)

type getFlags struct {
	recursive bool
	version   int
	span      string
}

func getCommand(a *app) *cobra.Command {
	var flags getFlags
	cmd := &cobra.Command{
		Use: "get [-r] [--version N] [--range FROM-TO] /SPACE/PATH LOCAL|-", Short: "Fetch a file, a part of one, or a folder's contents",
		Long: `Fetch a file, a part of one, or with -r a folder's contents.

Every block is checked against the ledger. A local file appears only once it is
whole, so a failure leaves any earlier copy as it was. If LOCAL is a folder, the
file keeps its name in it. It gets the modification time and the executable bit
that were stored. --version also reads a file that is in the trash.`,
		Example: `  decstore get /user1-org1/reports/q3.pdf .
  decstore get -r /user1-org1/contracts ./contracts
  decstore get --version 2 --range 0-1023 /user1-org1/data.tar -`,
		Args: takes(2, 2), ValidArgsFunction: a.completes(paths, nil),
		PreRunE: func(cmd *cobra.Command, args []string) error {
			if flags.recursive && (args[1] == "-" || flags.span != "" || flags.version != 0) {
				return usage(cmd, "-r writes the latest version of whole files to a folder")
			}
			return positive(cmd, "version", flags.version)
		},
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			if !flags.recursive {
				return a.getFile(ctx, c, args[0], args[1], flags)
			}
			bar := startTransfer()
			result, err := c.GetTree(ctx, args[0], args[1], bar.tree())
			bar.end()
			if err != nil {
				return a.partly(result.Files, err)
			}
			return a.done(result, "fetched %s, %s", count(result.Files, "file"), units.FormatSize(result.Bytes))
		}),
	}
	cmd.Flags().BoolVarP(&flags.recursive, "recursive", "r", false, "fetch everything under PATH")
	cmd.Flags().IntVar(&flags.version, "version", 0, "fetch version `N` and not the latest")
	cmd.Flags().StringVar(&flags.span, "range", "", "fetch the bytes `FROM-TO`, inclusive; also FROM- and -LAST")
	return cmd
}

func (a *app) getFile(ctx context.Context, c *gateway.Client, remote, local string, flags getFlags) error {
	f, err := c.Open(ctx, remote, flags.version)
	if err != nil {
		return folderHint(err)
	}
	offset, length, err := parseRange(flags.span, f.Info.Size)
	if err != nil {
		return err
	}
	bar := startTransfer()
	if local == "-" {
		return f.WriteRange(ctx, os.Stdout, offset, length)
	}
	if info, err := os.Stat(local); err == nil && info.IsDir() || strings.HasSuffix(local, "/") {
		name, err := filepath.Localize(path.Base(f.Info.Path))
		if err != nil {
			return fault.New(fault.Invalid, "this system cannot have a file named %q; give another name", path.Base(f.Info.Path))
		}
		local = filepath.Join(local, name)
	}
	bar.plan(1, length)
	attributes := f.Info.Attributes
	if length != f.Info.Size {
		attributes = nil // A part must not pass for the file.
	}
	err = gateway.SaveWith(local, attributes, func(w io.Writer) error { return f.WriteRange(ctx, io.MultiWriter(w, bar), offset, length) })
	if bar.end(); err != nil {
		return err
	}
	return a.done(f.Info, "fetched %s, version %d, %s", show(f.Info.Path), f.Info.Version, units.FormatSize(length))
}

// parseRange reads a range as HTTP does: one that ends past the file is cut short,
// and one that starts there is refused.
func parseRange(span string, size int64) (offset, length int64, err error) {
	if span == "" {
		return 0, size, nil
	}
	first, last, ok := strings.Cut(span, "-")
	number := func(text string, absent int64) int64 {
		if text = strings.TrimSpace(text); text == "" {
			return absent
		}
		n, err := strconv.ParseUint(text, 10, 63)
		ok = ok && err == nil
		return int64(n)
	}
	from, to := number(first, -1), number(last, math.MaxInt64)
	if !ok || from > to || from < 0 && (last == "" || to == 0) {
		return 0, 0, fault.New(fault.Invalid, "the range %q is not FROM-TO, FROM- or -LAST, in bytes", span)
	}
	if from < 0 {
		return max(0, size-to), min(size, to), nil
	}
	if from >= size {
		return 0, 0, fault.New(fault.Invalid, "the range %s starts past the end of the file's %d bytes", span, size)
	}
	return from, min(to, size-1) - from + 1, nil
}
