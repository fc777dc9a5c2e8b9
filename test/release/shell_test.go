//go:build unix

package release

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

// shell runs one build's command line on a folder. Arguments are split at spaces.
type shell struct {
	t     *testing.T
	build build
	dir   string
	work  string // the current folder, for local files
}

// startRelease has the release make a network, and returns both builds' shells on it.
func startRelease(t *testing.T, nodes int) (released, today shell) {
	t.Helper()
	oldBuild, newBuild := builds(t)
	dir := t.TempDir()
	work := t.TempDir()
	harness.StopAtEnd(t, dir)
	released = shell{t: t, build: oldBuild, dir: dir, work: work}
	today = shell{t: t, build: newBuild, dir: dir, work: work}
	released.run(fmt.Sprintf("up --detach --ledger %s --nodes %d --capacity 256MiB --disk-size 4MiB", harness.Ledger(), nodes))
	return released, today
}

// net gives the harness's view of the network, through today's Go client.
func (s shell) net() *harness.Net {
	s.t.Helper()
	return harness.Adopt(s.t, harness.Must(network.Load(s.dir, s.build.program))(s.t))
}

func (s shell) try(stdin []byte, line string) harness.Result {
	s.t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(s.t.Context(), s.build.program, strings.Fields(line)...)
	cmd.Dir = s.work
	cmd.Env = append(os.Environ(), "DECSTORE_DIR="+s.dir, "DECSTORE_AS=", "DECSTORE_PASSPHRASE=correct horse battery staple")
	cmd.Stdin = bytes.NewReader(stdin)
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	err := cmd.Run()
	if cmd.ProcessState == nil {
		s.t.Fatal(err)
	}
	return harness.Result{Stdout: stdout.String(), Stderr: stderr.String(), Code: cmd.ProcessState.ExitCode()}
}

// pipe runs a command that must succeed, and returns its output.
func (s shell) pipe(stdin []byte, line string) string {
	s.t.Helper()
	result := s.try(stdin, line)
	if result.Code != 0 {
		s.t.Fatalf("%s: `%s` exits with %d: %.2000s%s", s.build.name, line, result.Code, result.Stdout, result.Stderr)
	}
	return result.Stdout
}

func (s shell) run(line string) string {
	s.t.Helper()
	return s.pipe(nil, line)
}

// decode runs a command with --json.
func (s shell) decode(line string, into any) {
	s.t.Helper()
	if err := json.Unmarshal([]byte(s.run(line+" --json")), into); err != nil {
		s.t.Fatalf("%s: `%s` does not print the JSON expected: %v", s.build.name, line, err)
	}
}

func (s shell) mustBeDenied(line string) {
	const code = 4
	s.t.Helper()
	if result := s.try(nil, line); result.Code != code {
		s.t.Errorf("%s: `%s` exits with %d, want %d: %s", s.build.name, line, result.Code, code, result.Stderr)
	}
}

func (s shell) put(path string, content []byte) {
	s.t.Helper()
	s.pipe(content, "put - "+path)
}

// mustGet takes the arguments of `get`, but for the local file.
func (s shell) mustGet(args string, want []byte) {
	s.t.Helper()
	if got := s.run("get " + args + " -"); got != string(want) {
		s.t.Errorf("%s: `get %s` gives %d bytes that are not the %d stored", s.build.name, args, len(got), len(want))
	}
}

func (s shell) writeLocal(name string, content []byte) {
	s.t.Helper()
	path := filepath.Join(s.work, name)
	harness.Check(s.t, os.MkdirAll(filepath.Dir(path), 0o700))
	harness.Check(s.t, os.WriteFile(path, content, 0o600))
}

// mustDownload reads a file through the network's gateway.
func mustDownload(n *harness.Net, token, path string, want []byte) {
	t := n.T
	t.Helper()
	request := harness.Must(http.NewRequestWithContext(t.Context(), http.MethodGet, n.GatewayURL()+"/v1/files"+path, nil))(t)
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	harness.Check(t, err)
	defer response.Body.Close()
	got := harness.Must(io.ReadAll(response.Body))(t)
	if !bytes.Equal(got, want) {
		t.Errorf("GET %s: %s, %.200q", path, response.Status, got)
	}
}
