package main

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/decstore/decstore/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// TestTranscripts runs testdata/*.txtar against the built program. $LEDGER is the
// ledger under test.
func TestTranscripts(t *testing.T) {
	program := harness.Program(t)
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			dir := t.TempDir()
			harness.StopAtEnd(t, dir)
			env.Setenv("PATH", filepath.Dir(program)+string(os.PathListSeparator)+env.Getenv("PATH"))
			env.Setenv("DECSTORE_DIR", dir)
			env.Setenv("LEDGER", harness.Ledger())
			env.Setenv("FABRIC_BIN", os.Getenv("FABRIC_BIN"))
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"fails": fails},
	})
}

// fails is `fails CODE ARGUMENTS...`: decstore must exit with that code and one line of error.
func fails(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	if exit, ok := ts.Exec("decstore", args[1:]...).(interface{ ExitCode() int }); ok {
		code = exit.ExitCode()
	}
	if stderr := ts.ReadFile("stderr"); strconv.Itoa(code) != args[0] || strings.Count(stderr, "\n") != 1 {
		ts.Fatalf("exit code %d with %q, want %s with one line", code, stderr, args[0])
	}
}
