package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/network"
)

// app is the global flags.
type app struct {
	dir, as string
	json    bool
}

func defaultDir() string {
	home, _ := os.UserHomeDir()
	data := filepath.Join(home, ".local", "share")
	if runtime.GOOS == "darwin" || runtime.GOOS == "windows" {
		data, _ = os.UserConfigDir()
	}
	return cmp.Or(os.Getenv("DECSTORE_DIR"), filepath.Join(cmp.Or(os.Getenv("XDG_DATA_HOME"), data), "decstore"))
}

func (a *app) local() (*network.Local, error) { return network.Load(a.dir, "") }

func (a *app) checkRunning() error {
	if l, err := a.local(); err == nil && len(l.Running()) == 0 {
		return fault.New(fault.Unavailable, "the network in %s is not running; start it with `decstore up`", a.dir)
	}
	return nil
}

func (a *app) connect(ctx context.Context, member string) (*gateway.Client, error) {
	if err := a.checkRunning(); err != nil {
		return nil, err
	}
	return gateway.Connect(ctx, a.dir, member)
}

// action is a command's work, done as the member that --as names.
type action func(ctx context.Context, c *gateway.Client, args []string) error

func (a *app) run(fn action) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error { return a.runAs(cmd.Context(), a.as, args, fn) }
}

// runTransfer is run for a command whose arguments say what it will store or fetch.
func (a *app) runTransfer(intent func(args []string) gateway.Intent, fn action) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		if err := a.checkRunning(); err != nil {
			return err
		}
		c, err := gateway.ConnectFor(cmd.Context(), a.dir, a.as, intent(args))
		if err != nil {
			return err
		}
		defer c.Close()
		return fn(cmd.Context(), c, args)
	}
}

func (a *app) runAs(ctx context.Context, member string, args []string, fn action) error {
	c, err := a.connect(ctx, member)
	if err != nil {
		return err
	}
	defer c.Close()
	return fn(ctx, c, args)
}

func usage(cmd *cobra.Command, format string, args ...any) error {
	return fault.New(fault.Invalid, "%s; see `%s --help`", fmt.Sprintf(format, args...), cmd.CommandPath())
}

// group returns a command that only holds others.
func group(use, short string, subs ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use: use, Short: short, Args: cobra.ArbitraryArgs, SuggestionsMinimumDistance: 2,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
				return usage(cmd, "there is no command %q, but there is %s", args[0], strings.Join(near, ", "))
			}
			return usage(cmd, "there is no command %q", args[0])
		},
	}
	cmd.AddCommand(subs...)
	return cmd
}

// takes accepts from least to most arguments.
func takes(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return usage(cmd, "usage: %s %s", cmd.Parent().CommandPath(), cmd.Use)
		}
		return nil
	}
}

var noArgs = takes(0, 0)

// require refuses a command that lacks one of the flags.
func require(cmd *cobra.Command, flags ...string) error {
	for _, name := range flags {
		if !cmd.Flags().Changed(name) {
			return usage(cmd, "--%s is needed", name)
		}
	}
	return nil
}

// positive refuses a flag that was given a value of zero or less, which would otherwise mean its default.
func positive[N ~int | ~int64](cmd *cobra.Command, flag string, value N) error {
	if cmd.Flags().Changed(flag) && value <= 0 {
		return usage(cmd, "--%s must be more than zero", flag)
	}
	return nil
}
