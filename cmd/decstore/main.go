// Command decstore stores and shares confidential documents among organisations
// that do not trust each other, and runs every part of the network that holds them.
package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// stopGrace is how long a command may take to tidy up after Ctrl-C.
const stopGrace = 15 * time.Second

func main() {
	// With a heap of a few megabytes the collector would run hundreds of times a
	// second. This is never touched, so it takes no memory.
	ballast := make([]byte, 16<<20)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, func() {
		time.AfterFunc(time.Second, stop) // from then on, another signal ends the process at once
		time.AfterFunc(stopGrace, func() { os.Exit(1) })
	})
	err := rootCommand().ExecuteContext(ctx)
	runtime.KeepAlive(ballast)
	if ctx.Err() != nil && errors.Is(err, context.Canceled) && !errors.Is(err, gateway.ErrUnknownOutcome) {
		err = errors.New("interrupted")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "decstore:", oneLine(record.ReadableNames(err.Error())))
	}
	os.Exit(exitCode(err))
}

func exitCode(err error) int {
	switch kind := fault.KindOf(err); {
	case err == nil:
		return 0
	case kind == fault.Invalid:
		return 2
	case kind == fault.NotFound, kind == fault.Internal && errors.Is(err, fs.ErrNotExist):
		return 3
	case kind == fault.Denied:
		return 4
	case kind == fault.Unavailable, kind == fault.Stale:
		return 5
	}
	return 1
}

func rootCommand() *cobra.Command {
	a := &app{}
	root := group("decstore", "Store and share confidential documents among organisations that do not trust each other")
	root.Long = root.Short + `.

Exit codes: 0 done, 1 failed, 2 usage, 3 not found, 4 denied, 5 unavailable for now.`
	root.Example = `  decstore up --detach
  decstore put report.pdf /user1-org1/reports/q3.pdf
  decstore grant /user1-org1/reports user1@org2
  decstore --as user1@org2 get /user1-org1/reports/q3.pdf copy.pdf
  decstore down`
	build, _ := debug.ReadBuildInfo()
	root.Version = versionOf(version, build)
	root.SilenceErrors = true
	root.SilenceUsage = true
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error { return usage(cmd, "%s", err.Error()) })
	flags := root.PersistentFlags()
	flags.StringVar(&a.dir, "dir", defaultDir(), "the `folder` of a local network or of a connection (DECSTORE_DIR)")
	flags.StringVar(&a.as, "as", os.Getenv("DECSTORE_AS"), "the `member` to act as (DECSTORE_AS); user1@org1 on a local network")
	flags.BoolVar(&a.json, "json", false, "print the result as JSON")
	_ = root.MarkPersistentFlagDirname("dir")
	_ = root.RegisterFlagCompletionFunc("as", a.completeIdentities)

	for _, section := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Files", []*cobra.Command{putCommand(a), getCommand(a), syncCommand(a), lsCommand(a), findCommand(a), statCommand(a), versionsCommand(a), mvCommand(a), rmCommand(a), mkdirCommand(a), spaceCommand(a)}},
		{"Keeping", []*cobra.Command{trashCommand(a), revertCommand(a), retainCommand(a), holdCommand(a)}},
		{"Sharing", []*cobra.Command{grantCommand(a), revokeCommand(a), whoCommand(a), leaveCommand(a), roleCommand(a), memberCommand(a), orgCommand(a), keyCommand(a), tokenCommand(a), personCommand(a), s3Command(a)}},
		{"Auditing", []*cobra.Command{auditCommand(a), receiptCommand(a), verifyCommand(a)}},
		{"Operating", []*cobra.Command{upCommand(a), downCommand(a), statusCommand(a), nodeCommand(a), gatewayCommand(a), fsckCommand(a), scrubCommand(a), backupCommand(a), restoreCommand(a), planCommand(a)}},
		{"Joining a consortium", []*cobra.Command{connectCommand(a), chaincodeCommand(a), ledgerCommand(a)}},
	} {
		root.AddGroup(&cobra.Group{ID: section.title, Title: section.title + ":"})
		for _, cmd := range section.commands {
			cmd.GroupID = section.title
			root.AddCommand(cmd)
		}
	}
	return root
}
