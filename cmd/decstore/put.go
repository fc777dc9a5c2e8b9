package main

import (
	"context"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/units"
)

type putFlags struct {
	recursive bool
	exclude   []string
}

func putCommand(a *app) *cobra.Command {
	var flags putFlags
	cmd := &cobra.Command{
		Use: "put [-r] [--exclude GLOB] LOCAL...|- /SPACE/PATH", Short: "Store files as new versions, or a folder's contents",
		Long: `Store a file as a new version, or with -r a folder's contents.

A PATH that ends in a slash, or is only a space, takes the local file's name. Several
sources need such a PATH, and then folders keep their names in it too.

A file's modification time and executable bit are stored with it. -r stores empty
folders too, and names the links and devices that it skips. Every file gets a new
version; sync stores only those that have changed.`,
		Example: `  decstore put report.pdf /user1-org1/reports/
  decstore put q1.pdf q2.pdf /user1-org1/reports/
  decstore put -r --exclude '*.tmp' ./contracts /user1-org1/contracts
  tar c data | decstore put - /user1-org1/data.tar`,
		Args: takes(2, math.MaxInt),
		ValidArgsFunction: func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
			if len(args) == 0 || (typed != "" && !strings.HasPrefix(typed, "/")) {
				return nil, cobra.ShellCompDirectiveDefault
			}
			return a.completes(paths)(cmd, nil, typed)
		},
		RunE: a.runTransfer(putIntent, func(ctx context.Context, c *gateway.Client, args []string) error {
			return a.put(ctx, c, args[:len(args)-1], args[len(args)-1], flags)
		}),
	}
	cmd.Flags().BoolVarP(&flags.recursive, "recursive", "r", false, "store everything under LOCAL")
	excludeFlag(cmd, &flags.exclude)
	return cmd
}

func putIntent(args []string) gateway.Intent {
	return gateway.Intent{Path: args[len(args)-1], Put: true}
}

func isLocalFolder(name string) bool {
	info, err := os.Stat(name)
	return name != "-" && err == nil && info.IsDir()
}

func (a *app) put(ctx context.Context, c *gateway.Client, sources []string, path string, flags putFlags) error {
	folder := slices.IndexFunc(sources, isLocalFolder)
	alone := len(sources) == 1
	switch {
	case folder >= 0 && !flags.recursive:
		return fault.New(fault.Invalid, "%s is a folder; add -r to store its contents", sources[folder])
	case alone && folder >= 0:
		return a.putMany(sources[0], flags, func(opts gateway.TreeOptions) (gateway.Transfer, error) {
			return c.PutTree(ctx, sources[0], path, opts)
		})
	case alone && len(flags.exclude) == 0:
		return a.putFile(ctx, c, sources[0], path)
	case slices.Contains(sources, "-"):
		return fault.New(fault.Invalid, "standard input has no name, so it goes with no other source and no --exclude")
	case !takesName(path):
		return fault.New(fault.Invalid, "with several sources or --exclude, files go into a folder: end %.200q with a slash", path)
	}
	return a.putMany("", flags, func(opts gateway.TreeOptions) (gateway.Transfer, error) { return c.PutAll(ctx, sources, path, opts) })
}

// putMany runs and reports a put whose skipped paths are relative to dir.
func (a *app) putMany(dir string, flags putFlags, put func(gateway.TreeOptions) (gateway.Transfer, error)) error {
	bar := startTransfer()
	result, err := put(bar.tree(flags.exclude))
	bar.end()
	for _, name := range result.Skipped {
		note("skipped %s: only regular files are stored, and never the folder of your keys", filepath.Join(dir, name))
	}
	if err != nil {
		return a.partly(result.Files, err)
	}
	return a.done(result, "stored %s, %s", count(result.Files, "file"), units.FormatSize(result.Bytes))
}

// shownFile moves a bar as it is read. It is still a file, so a put sees if it changes.
type shownFile struct {
	fs.File
	bar *progress
}

func (f shownFile) Read(p []byte) (int, error) { return io.TeeReader(f.File, f.bar).Read(p) }

// takesName reports whether a path is a space or ends in a slash.
func takesName(path string) bool {
	return strings.HasSuffix(path, "/") || strings.LastIndexByte(path, '/') == 0
}

// into puts name under path if path takes a name.
func into(path, name string) string {
	if path != "/" && takesName(path) {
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
