//go:build unix

package proc

import (
	"context"
	"errors"
	"net"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

func newGroup(t *testing.T) Group {
	g := Group{Dir: t.TempDir()}
	t.Cleanup(func() { must(t, g.Stop(g.Running()...)) })
	return g
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Error(err)
	}
}

// startShell runs a script as name, and waits until it has printed "up".
func startShell(t *testing.T, g Group, name, script string) {
	t.Helper()
	must(t, g.Start(name, exec.Command("sh", "-c", script)))
	must(t, g.Await(t.Context(), name, func() error {
		if lastWords(g.LogPath(name)) != "up" {
			return errors.New("silent")
		}
		return nil
	}))
}

func TestConcurrentStartsRunOneProcess(t *testing.T) {
	g := newGroup(t)
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() { startShell(t, g, "a", "echo up; exec sleep 60") })
	}
	wg.Wait()
	if got := g.Running(); !slices.Equal(got, []string{"a"}) {
		t.Errorf("running: %v", got)
	}
	must(t, g.Stop("a", "never started"))
	if log := tail(g.LogPath("a"), 100); log != "up\n" || g.PID("a") != 0 {
		t.Errorf("after Stop: log %q, pid %d", log, g.PID("a"))
	}
}

func TestKilledProcessIsSeenAndRestarted(t *testing.T) {
	g := newGroup(t)
	startShell(t, g, "a", "echo first; echo up; exec sleep 60")
	pid := g.PID("a")
	if pid == 0 {
		t.Fatal("not running")
	}
	must(t, syscall.Kill(pid, syscall.SIGKILL))
	if !g.leaves("a", pid, time.Minute) {
		t.Fatal("still reported as running")
	}
	startShell(t, g, "a", "echo up; exec sleep 60")
	if !strings.HasPrefix(tail(g.LogPath("a"), 100), "first\n") {
		t.Error("the restart lost the old log")
	}
}

func TestRecycledIDIsNotSignalled(t *testing.T) {
	g := newGroup(t)
	startShell(t, g, "old", "echo up; exec sleep 60")
	startShell(t, g, "bystander", "echo up; exec sleep 60")
	must(t, g.Stop("old"))
	must(t, os.WriteFile(g.runPath("old", ".pid"), []byte(strconv.Itoa(g.PID("bystander"))), 0o600))
	must(t, g.Stop("old"))
	if got := g.Running(); !slices.Equal(got, []string{"bystander"}) {
		t.Errorf("running: %v", got)
	}
}

func TestStopWakesASuspendedProcess(t *testing.T) {
	g := newGroup(t)
	startShell(t, g, "a", "trap 'echo bye; exit' TERM; echo up; while :; do sleep 1; done")
	if pid := g.PID("a"); pid != 0 {
		must(t, syscall.Kill(pid, syscall.SIGSTOP))
	}
	must(t, g.Stop("a"))
	if got := lastWords(g.LogPath("a")); got != "bye" {
		t.Errorf("it did not leave by itself: %q", got)
	}
}

func TestStopKillsAStubbornProcessAndItsChildren(t *testing.T) {
	g := newGroup(t)
	startShell(t, g, "a", "trap '' TERM; sleep 60 & echo up; wait")
	must(t, g.stop("a", pollInterval))
	if g.PID("a") != 0 {
		t.Error("still running")
	}
}

func TestAwaitSaysWhy(t *testing.T) {
	never := func() error { return errors.New("no answer") }
	for script, want := range map[string]string{
		"echo one; echo no room >&2": "a has exited: no room",
		"true":                       "its log is empty",
		`printf 'panic: oh\n\nmain.main()\n\tmain.go:1\n'`: "a has exited: panic: oh",
	} {
		g := newGroup(t)
		must(t, g.Start("a", exec.Command("sh", "-c", script)))
		if err := g.Await(t.Context(), "a", never); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", script, err, want)
		}
	}
	g := newGroup(t)
	startShell(t, g, "a", "echo up; exec sleep 60")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := g.Await(ctx, "a", never); !errors.Is(err, context.Canceled) || !strings.Contains(err.Error(), "no answer") {
		t.Errorf("cancelled: %v", err)
	}
}

func TestStartRefusesBadInput(t *testing.T) {
	g := newGroup(t)
	for name, program := range map[string]string{"": "true", "../a": "true", "a/b": "true", "a": g.Dir + "/absent"} {
		if err := g.Start(name, exec.Command(program)); !fault.Is(err, fault.Invalid) || g.PID(name) != 0 {
			t.Errorf("%q, %s: %v", name, program, err)
		}
	}
}

func TestFreePortsAreReservedYetUsable(t *testing.T) {
	ports, err := FreePorts(5)
	if err != nil || len(ports) != 5 {
		t.Fatal(ports, err)
	}
	for _, port := range ports {
		address := "127.0.0.1:" + strconv.Itoa(port)
		if reserve(address) == nil {
			t.Errorf("%s could be handed out twice", address)
		}
		listener, err := net.Listen("tcp", address)
		if err != nil {
			t.Fatal(err)
		}
		must(t, listener.Close())
	}
}
