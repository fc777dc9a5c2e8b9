//go:build unix

package consortium

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/decstore/decstore/test/harness"
)

const docs = "../../docs"

// guide is the sh blocks of a page for operators, by the heading above each.
type guide struct {
	blocks map[string]string
	unused map[string]string
	setUp  string // runs before every script
}

func readGuide(t *testing.T) *guide {
	const setUp = "Act as your peer's admin"
	g := readPage(t, "deploying.md")
	g.setUp = g.blocks[setUp]
	delete(g.unused, setUp)
	return g
}

func readPage(t *testing.T, name string) *guide {
	g := &guide{blocks: map[string]string{}}
	heading := ""
	text := string(harness.Must(os.ReadFile(filepath.Join(docs, name)))(t))
	for _, m := range regexp.MustCompile("(?ms)^##+ ([^\n]+)|^```sh\n(.*?)^```").FindAllStringSubmatch(text, -1) {
		if m[1] != "" {
			heading = m[1]
		} else {
			g.blocks[heading] += m[2]
		}
	}
	g.unused = maps.Clone(g.blocks)
	return g
}

// operator is a shell in one organisation's folder, with only that organisation's variables.
type operator struct {
	t     *testing.T
	guide *guide
	home  string
	vars  map[string]string
}

// with returns the operator with more variables, given as names and values in turn.
func (o operator) with(pairs ...string) operator {
	o.vars = maps.Clone(o.vars)
	for i := 0; i < len(pairs); i += 2 {
		o.vars[pairs[i]] = pairs[i+1]
	}
	return o
}

func (o operator) block(heading string) string {
	if o.guide.blocks[heading] == "" {
		o.t.Fatalf("the guide has no commands under %q", heading)
	}
	delete(o.guide.unused, heading)
	return o.guide.blocks[heading]
}

func (o operator) shell(script string) *exec.Cmd {
	cmd := exec.Command("sh", "-euc", o.guide.setUp+script)
	cmd.Dir = o.home
	for name, value := range o.vars {
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	return cmd
}

func (o operator) try(script string) (string, error) {
	var stderr bytes.Buffer
	cmd := o.shell(script)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s runs\n%s\n%w: %s", o.vars["ORG"], script, err, &stderr)
	}
	return string(out), err
}

func (o operator) run(script string) string {
	o.t.Helper()
	return harness.Must(o.try(script))(o.t)
}

// follow runs the commands under each heading, and returns the output of the last.
func (o operator) follow(headings ...string) (out string) {
	o.t.Helper()
	for _, heading := range headings {
		out = o.run(o.block(heading))
	}
	return out
}

// serve starts the daemon under a heading. It ends with stop, or with the test's process.
func (o operator) serve(heading string) (stop func()) {
	var log bytes.Buffer
	cmd := o.shell(strings.TrimSpace(o.block(heading)) + " &\ncat >/dev/null; kill $!; wait $!")
	cmd.Stderr = &log
	alive := harness.Must(cmd.StdinPipe())(o.t)
	harness.Check(o.t, cmd.Start())
	stop = func() {
		if cmd.ProcessState != nil {
			return
		}
		if err := errors.Join(alive.Close(), cmd.Wait()); err != nil {
			o.t.Errorf("%q of %s ends with %v", heading, o.vars["ORG"], err)
		}
		if o.t.Failed() {
			o.t.Logf("%q of %s:\n%s", heading, o.vars["ORG"], log.Bytes()[max(0, log.Len()-1500):])
		}
	}
	o.t.Cleanup(stop)
	return stop
}

func TestUnitsRunTheGuidesCommands(t *testing.T) {
	g := readGuide(t)
	words := func(command string) string {
		return strings.Join(strings.Fields(strings.NewReplacer(`"`, "", "{", "", "}", "", `\`, "").Replace(command)), " ")
	}
	for _, daemon := range []string{"chaincode", "node", "gateway"} {
		unit := harness.Must(os.ReadFile(filepath.Join(docs, "systemd", "decstore-"+daemon+".service")))(t)
		start := regexp.MustCompile(`(?m)^ExecStart=/usr/local/bin/((?:.*\\\n)*.*)`).FindSubmatch(unit)
		if want := words(g.blocks["Run the "+daemon]); start == nil || words(string(start[1])) != want {
			t.Errorf("the %s's unit does not start %s", daemon, want)
		}
	}
}

// A Go program that panics exits with 2, as ours does for a wrong flag.
func TestUnitsRestartAfterEveryFailure(t *testing.T) {
	settings := regexp.MustCompile(`(?m)^(Restart|RestartPreventExitStatus|SuccessExitStatus|StartLimitIntervalSec)=.*`)
	for _, daemon := range []string{"chaincode", "node", "gateway"} {
		unit := harness.Must(os.ReadFile(filepath.Join(docs, "systemd", "decstore-"+daemon+".service")))(t)
		if got := strings.Join(settings.FindAllString(string(unit), -1), " "); got != "StartLimitIntervalSec=0 Restart=on-failure" {
			t.Errorf("the %s's unit has %s", daemon, got)
		}
	}
}

func TestSystemdAcceptsTheUnits(t *testing.T) {
	if _, err := exec.LookPath("systemd-analyze"); err != nil {
		t.Skip("systemd-analyze is not installed")
	}
	args := []string{"verify", "--man=no"}
	for _, path := range harness.Must(filepath.Glob(filepath.Join(docs, "systemd", "*.service")))(t) {
		unit := bytes.ReplaceAll(harness.Must(os.ReadFile(path))(t), []byte("/usr/local/bin/decstore"), []byte(harness.Program(t)))
		args = append(args, filepath.Join(writeFiles(t, t.TempDir(), map[string][]byte{filepath.Base(path): unit}), filepath.Base(path)))
	}
	// It also warns about the machine's own units.
	if out, err := exec.Command("systemd-analyze", args...).CombinedOutput(); err != nil || bytes.Contains(out, []byte("decstore-")) {
		t.Errorf("systemd-analyze verify: %v\n%s", err, out)
	}
}
