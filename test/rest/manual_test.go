//go:build unix

package rest

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func need(t *testing.T, programs ...string) {
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("%s is not installed", program)
		}
	}
}

// TestManual runs the sh blocks of docs/api.md as one script. Each "# → " comment
// is text that the script must print, in that order.
func TestManual(t *testing.T) {
	t.Parallel()
	need(t, "bash", "curl", "jq")
	n := harness.Start(t, network.Options{Nodes: 3})
	manual, script := harness.Must(os.ReadFile("../../docs/api.md"))(t), ""
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllSubmatch(manual, -1) {
		script += string(block[1])
	}
	cmd := exec.CommandContext(t.Context(), "bash", "-euo", "pipefail", "-c", script)
	cmd.Dir = t.TempDir()
	cmd.Env = append(os.Environ(), "DECSTORE_DIR="+n.Dir(), "DECSTORE_AS=", "no_proxy=*", "PATH="+filepath.Dir(harness.Program(t))+":"+os.Getenv("PATH"))
	output, err := cmd.CombinedOutput()
	promises := regexp.MustCompile(`# → (.*)`).FindAllStringSubmatch(script, -1)
	if err != nil || len(promises) == 0 {
		t.Fatalf("%v:\n%s", err, output)
	}
	rest, found := string(output), false
	for _, promise := range promises {
		if _, rest, found = strings.Cut(rest, promise[1]); !found {
			t.Fatalf("the manual promises %q, but it prints:\n%s", promise[1], output)
		}
	}
}
