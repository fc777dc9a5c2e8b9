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
	recursive     bool
	version       int
	span          string
	zip           bool
	only, exclude []string
}

func getCommand(a *app) *cobra.Command {
	var flags getFlags
	cmd := &cobra.Command{
		Use: "get [-r|--zip] [--version N] [--range FROM-TO] /SPACE/PATH LOCAL|-", Short: "Fetch a file, a part of one, or a folder's contents",
		Long: `Fetch a file, a part of one, or with -r a folder's contents.

Every block is checked against the ledger. A local file appears only once it is
whole, so a failure leaves any earlier copy as it was. If LOCAL is a folder, the
file keeps its name in it. It gets the modification time and the executable bit
that were stored. --version also reads a file that is in the trash.

--zip writes a folder as one ZIP file, and changes the names that are not safe on
every system.`,
		Example: `  decstore get /user1-org1/reports/q3.pdf .
  decstore get -r /user1-org1/contracts ./contracts
  decstore get --zip /user1-org1/contracts contracts.zip
  decstore get --version 2 --range 0-1023 /user1-org1/data.tar -`,
		Args: takes(2, 2), ValidArgsFunction: a.completes(paths, nil),
		PreRunE: func(cmd *cobra.Command, args []string) error {
			if flags.recursive && (args[1] == "-" || flags.span != "" || flags.version != 0) {
				return usage(cmd, "-r writes the latest version of whole files to a folder")
			}
			if flags.zip && (flags.recursive || flags.span != "" || flags.version != 0) {
				return usage(cmd, "--zip takes the latest version of all that is in a folder, and needs no -r")
			}
			if len(flags.only) > 0 && !flags.zip {
				return usage(cmd, "--only chooses what goes into a --zip")
			}
			if len(flags.exclude) > 0 && !flags.zip && !flags.recursive {
				return usage(cmd, "--exclude needs -r or --zip")
			}
			return positive(cmd, "version", flags.version)
		},
		RunE: a.runTransfer(getIntent, func(ctx context.Context, c *gateway.Client, args []string) error {
			if flags.zip {
				return a.getArchive(ctx, c, args[0], args[1], flags)
			}
			if !flags.recursive {
				return a.getFile(ctx, c, args[0], args[1], flags)
			}
			bar := startTransfer()
			result, err := c.GetTree(ctx, args[0], args[1], bar.tree(flags.exclude))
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
	cmd.Flags().BoolVar(&flags.zip, "zip", false, "fetch the folder PATH as one ZIP file")
	cmd.Flags().StringArrayVar(&flags.only, "only", nil, "with --zip, take only this `NAME` in the folder; may be repeated")
	excludeFlag(cmd, &flags.exclude)
	return cmd
}

func getIntent(args []string) gateway.Intent { return gateway.Intent{Path: args[0]} }

func (a *app) getArchive(ctx context.Context, c *gateway.Client, folder, local string, flags getFlags) error {
	bar := startTransfer()
	if local == "-" {
		_, err := c.WriteArchive(ctx, folder, os.Stdout, gateway.ArchiveOptions{Names: flags.only, TreeOptions: gateway.TreeOptions{Exclude: flags.exclude}})
		return err
	}
	local, err := localTarget(local, path.Base(folder)+".zip")
	if err != nil {
		return err
	}
	var result gateway.Transfer
	err = gateway.SaveAs(local, func(w io.Writer) (err error) {
		result, err = c.WriteArchive(ctx, folder, w, gateway.ArchiveOptions{Names: flags.only, TreeOptions: bar.tree(flags.exclude)})
		return err
	})
	bar.end()
	if err != nil {
		return err
	}
	return a.done(result, "fetched %s, %s, into %s", count(result.Files, "file"), units.FormatSize(result.Bytes), show(local))
}

// localTarget puts name under local if that is a folder or ends in a slash.
func localTarget(local, name string) (string, error) {
	if !isLocalFolder(local) && !strings.HasSuffix(local, "/") {
		return local, nil
	}
	localName, err := filepath.Localize(name)
	if err != nil {
		return "", fault.New(fault.Invalid, "this system cannot have a file named %q; give another name", name)
	}
	return filepath.Join(local, localName), nil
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
	local, err = localTarget(local, path.Base(f.Info.Path))
	if err != nil {
		return err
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
