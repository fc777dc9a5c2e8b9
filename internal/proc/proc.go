// Package proc starts, finds and stops the processes of a local network, with
// no supervisor.
//
// A process inherits a locked file and holds it until it dies, however it dies.
// Its recorded id is believed only while that lock is held, so an id that the
// system has given to another process is never signalled.
package proc

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"github.com/decstore/decstore/internal/fault"
)

const (
	pollInterval = 10 * time.Millisecond
	stopGrace    = 5 * time.Second
)

// Group is a set of named processes. It keeps their ids and locks in Dir/run
// and their output in Dir/logs. Several programs may use one Group at once.
type Group struct{ Dir string }

// LogPath returns the file that receives the process's output.
func (g Group) LogPath(name string) string { return filepath.Join(g.Dir, "logs", name+".log") }

func (g Group) runPath(name, ext string) string { return filepath.Join(g.Dir, "run", name+ext) }

// guard keeps others from seeing a process's lock before its id is recorded.
func (g Group) guard(name string) *flock.Flock { return flock.New(g.runPath(name, ".guard")) }

// Start runs cmd as name, unless name is running already. The process gets a
// session of its own and outlives the caller, which must not wait for cmd.
func (g Group) Start(name string, cmd *exec.Cmd) error {
	if !filepath.IsLocal(name) || filepath.Base(name) != name {
		return fault.New(fault.Invalid, "%q cannot name a process: it must be a plain file name", name)
	}
	for _, dir := range []string{"run", "logs"} {
		if err := os.MkdirAll(filepath.Join(g.Dir, dir), 0o700); err != nil {
			return err
		}
	}
	guard := g.guard(name)
	if err := guard.Lock(); err != nil {
		return err
	}
	defer guard.Close()
	if locked(g.runPath(name, ".lock")) {
		return nil
	}
	return g.launch(name, cmd)
}

func (g Group) launch(name string, cmd *exec.Cmd) error {
	pidFile, err := os.OpenFile(g.runPath(name, ".pid"), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	defer pidFile.Close()
	log, err := os.OpenFile(g.LogPath(name), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	if err := startLocked(cmd, g.runPath(name, ".lock")); err != nil {
		return fault.New(fault.Invalid, "cannot start %s: %w", name, err)
	}
	pid := cmd.Process.Pid
	go func() { _ = cmd.Wait() }() // reaps it; the log says how it ended
	if _, err := pidFile.WriteString(strconv.Itoa(pid) + "\n"); err != nil {
		return errors.Join(err, kill(pid))
	}
	return nil
}

// PID returns the id of the process, or 0 if it is not running.
func (g Group) PID(name string) int {
	if !locked(g.runPath(name, ".lock")) {
		return 0
	}
	guard := g.guard(name)
	if guard.RLock() != nil {
		return 0
	}
	defer guard.Close()
	text, _ := os.ReadFile(g.runPath(name, ".pid"))
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil || pid <= 1 || !locked(g.runPath(name, ".lock")) {
		return 0
	}
	return pid
}

// Running returns the names of the running processes.
func (g Group) Running() []string {
	var names []string
	entries, _ := os.ReadDir(filepath.Join(g.Dir, "run"))
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), ".pid"); ok && g.PID(name) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// Stop ends the named processes in parallel and returns when they are gone. It
// asks first, and kills those that have not left after a few seconds. Names
// that are not running are ignored.
func (g Group) Stop(names ...string) error {
	errs := make([]error, len(names))
	var wg sync.WaitGroup
	for i, name := range names {
		wg.Go(func() { errs[i] = g.stop(name, stopGrace) })
	}
	wg.Wait()
	return errors.Join(errs...)
}

func (g Group) stop(name string, grace time.Duration) error {
	pid := g.PID(name)
	if pid == 0 {
		return nil
	}
	_ = terminate(pid) // if this fails, so does kill, which reports it
	if g.leaves(name, pid, grace) {
		return nil
	}
	err := kill(pid)
	if g.leaves(name, pid, 2*stopGrace) {
		return nil
	}
	if err == nil {
		err = errors.New("it is still there after being killed")
	}
	return fault.New(fault.Unavailable, "cannot stop %s (process %d): %w", name, pid, err)
}

func (g Group) leaves(name string, pid int, within time.Duration) bool {
	for deadline := time.Now().Add(within); g.PID(name) == pid; time.Sleep(pollInterval) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}
