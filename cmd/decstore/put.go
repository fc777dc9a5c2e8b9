package main

import (
	"context"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/units"
)

func putCommand(a *app) *cobra.Command {
	var recursive bool
	cmd := &cobra.Command{
		Use: "put [-r] LOCAL|- /SPACE/PATH", Short: "Store a file as a new version, or a folder's contents",
		Long: `Store a file as a new version, or with -r a folder's contents.

A PATH that ends in a slash, or is only a space, takes the local file's name.
A file's modification time and executable bit are stored with it. -r stores empty
folders too, and names the links and devices that it skips.`,
		Example: `  decstore put report.pdf /user1-org1/reports/
  decstore put -r ./contracts /user1-org1/contracts
  tar c data | decstore put - /user1-org1/data.tar`,
		Args: takes(2, 2), ValidArgsFunction: a.completes(nil, paths),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			if info, err := os.Stat(args[0]); args[0] == "-" || err != nil || !info.IsDir() {
				return a.putFile(ctx, c, args[0], args[1])
			}
			if !recursive {
				return fault.New(fault.Invalid, "%s is a folder; add -r to store its contents", args[0])
			}
			bar := startTransfer()
			result, err := c.PutTree(ctx, args[0], args[1], bar.tree())
			bar.end()
			for _, name := range result.Skipped {
				note("skipped %s: only regular files are stored", filepath.Join(args[0], name))
			}
			if err != nil {
				return a.partly(result.Files, err)
			}
			return a.done(result, "stored %s, %s", count(result.Files, "file"), units.FormatSize(result.Bytes))
		}),
	}
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", false, "store everything under LOCAL")
	return cmd
}

// shownFile moves a bar as it is read. It is still a file, so a put sees if it changes.
type shownFile struct {
	fs.File
	bar *progress
}

func (f shownFile) Read(p []byte) (int, error) { return io.TeeReader(f.File, f.bar).Read(p) }

// into puts name under path if path is a space or ends in a slash.
func into(path, name string) string {
	if path != "/" && (strings.HasSuffix(path, "/") || strings.LastIndexByte(path, '/') == 0) {
		return strings.TrimSuffix(path, "/") + "/" + name
	}
	return path
}

func (a *app) putFile(ctx context.Context, c *gateway.Client, local, path string) (err error) {
	f := os.Stdin
	if local != "-" {
		if f, err = os.Open(local); err != nil {
			return err
		}
		defer f.Close()
		path = into(path, filepath.Base(local))
	} else if strings.HasSuffix(path, "/") {
		return fault.New(fault.Invalid, "standard input has no name; give the file's whole path")
	}
	var opts gateway.PutOptions
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		opts.Size = info.Size()
		opts.Attributes = gateway.AttributesOf(info)
	} else {
		// A read of a quiet pipe cannot be cancelled, so only the put's tidying up is waited for.
		defer context.AfterFunc(ctx, func() { time.AfterFunc(time.Second, func() { os.Exit(1) }) })()
	}
	bar := startTransfer()
	bar.plan(1, opts.Size)
	info, err := c.Put(ctx, path, shownFile{f, bar}, opts)
	if bar.end(); err != nil {
		return err
	}
	return a.done(info, "stored %s, version %d, %s", show(info.Path), info.Version, units.FormatSize(info.Size))
}
