package harness

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"testing"
)

// Result is what a command printed, and its exit code.
type Result struct {
	Stdout, Stderr string
	Code           int
}

// Command runs decstore on a folder, with stdin as its input if that is not nil.
func Command(t testing.TB, dir string, stdin io.Reader, args ...string) Result {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), Program(t), args...)
	var stdout, stderr bytes.Buffer
	cmd.Env = append(os.Environ(), "DECSTORE_DIR="+dir, "DECSTORE_AS=")
	cmd.Stdin, cmd.Stdout, cmd.Stderr = stdin, &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return Result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// Run runs decstore on the network, fails the test unless it succeeds, and returns its output.
func (n *Net) Run(args ...string) string {
	n.T.Helper()
	result := Command(n.T, n.Dir(), nil, args...)
	if result.Code != 0 {
		n.T.Fatalf("decstore %q exits with %d: %s%s", args, result.Code, result.Stdout, result.Stderr)
	}
	return result.Stdout
}
