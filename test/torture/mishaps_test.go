//go:build linux

package torture

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/test/harness"
)

// The faults in this file are an operator's mishaps.

func onItsOwnDisk(n *node) bool { return n.small }

// secondCopy starts a node's identity again, on an empty folder, while the node runs.
func (s *storage) secondCopy() {
	n := s.target(func(n *node) bool { return !n.small })
	s.tally.fault("start a second copy of node", n)
	ctx, cancel := context.WithTimeout(s.ctx, time.Minute)
	defer cancel()
	out, err := exec.CommandContext(ctx, harness.Program(s.T), s.arguments(n, s.T.TempDir(), "127.0.0.1:0")...).CombinedOutput()
	if err == nil || ctx.Err() != nil {
		s.T.Errorf("a second copy of %s was not refused: %s", n, out)
	}
}

// uncallable leaves a node able to call the others, until they count it as lost.
func (s *storage) uncallable() {
	n := s.target(proxied)
	s.tally.fault("make node uncallable until lost", n)
	n.front.sever(true)
	s.awaitRebuilding(n)
	n.front.sever(false)
	s.awaitState(n, record.Active)
}

func (s *storage) readOnly() {
	n := s.target(onItsOwnDisk)
	if n == nil {
		return
	}
	s.tally.fault("make file system read-only", n)
	for _, flags := range []uintptr{syscall.MS_RDONLY, 0} {
		s.Kill(n.id)
		harness.Eventually(s.T, func() error { return syscall.Mount("tmpfs", n.data, "tmpfs", syscall.MS_REMOUNT|flags, "") })
		s.start(n)
		s.briefly(s.rng)
	}
}

// unmounted starts a node before its disk is mounted.
func (s *storage) unmounted() {
	n := s.target(onItsOwnDisk)
	if n == nil {
		return
	}
	s.tally.fault("start node with its disk not mounted", n)
	s.Kill(n.id)
	aside := s.T.TempDir()
	s.moveMount(n.data, aside)
	s.start(n)
	s.briefly(s.rng)
	s.Kill(n.id)
	if written := harness.Must(os.ReadDir(n.data))(s.T); len(written) > 0 {
		s.T.Errorf("%s wrote %v into the bare mount point", n, written)
	}
	s.moveMount(aside, n.data)
	s.start(n)
}

func (s *storage) moveMount(from, to string) {
	harness.Check(s.T, syscall.Mount(from, to, "", syscall.MS_BIND, ""))
	harness.Check(s.T, syscall.Unmount(from, syscall.MNT_DETACH))
}

// unreadableDisk starts a node with one virtual disk that cannot be opened.
func (s *storage) unreadableDisk() {
	n := s.target(func(n *node) bool { return !n.small })
	s.tally.fault("start node with an unreadable disk", n)
	s.Kill(n.id)
	bad := filepath.Join(n.data, "disks", "999999999-0")
	harness.Check(s.T, os.MkdirAll(filepath.Dir(bad), 0o700))
	harness.Check(s.T, os.WriteFile(bad, nil, 0o600))
	s.start(n)
	s.briefly(s.rng)
	s.Kill(n.id)
	harness.Check(s.T, os.RemoveAll(bad))
	s.start(n)
}

// growing is a file that is appended to once its reading has begun.
type growing struct {
	file  *os.File
	grown bool
}

func (g *growing) Stat() (os.FileInfo, error) { return g.file.Stat() }

func (g *growing) Read(p []byte) (int, error) {
	n, err := g.file.Read(p)
	if !g.grown {
		g.grown = true
		_, failed := g.file.WriteAt([]byte("more"), diskSize)
		err = errors.Join(err, failed)
	}
	return n, err
}

// changeFile puts a file that changes meanwhile. The checkpoint finds it if it was stored.
func (c *control) changeFile() {
	c.tally.fault("change a file while it is put", "at a client")
	name := filepath.Join(c.T.TempDir(), "changing")
	harness.Check(c.T, os.WriteFile(name, content(diskSize), 0o600))
	file := harness.Must(os.OpenFile(name, os.O_RDWR, 0))(c.T)
	defer file.Close()
	_, err := c.admin.Put(c.ctx, spaces[0]+"/torn", &growing{file: file}, gateway.PutOptions{})
	if !errors.Is(err, gateway.ErrConflict) && c.judge("a put of a changing file", err) == done {
		c.T.Error("a file that changed was stored")
	}
}

// rewinder starts the ledger, or on Fabric one peer, on a copy that is a round old. It acts
// between rounds, since what clients stored on an older embedded ledger would be gone.
type rewinder struct {
	*storage
	process, data string
	older         string // empty until a copy has been made
}

func newRewinder(s *storage) *rewinder {
	if s.lags {
		return &rewinder{storage: s, process: "peer-org1", data: filepath.Join(s.Dir(), "ledger", "peer-org1", "data")}
	}
	return &rewinder{storage: s, process: "ledger", data: filepath.Join(s.Dir(), "ledger")}
}

// restarted runs fn while the ledger's process is stopped.
func (w *rewinder) restarted(fn func()) {
	again := w.commandOf(w.process)
	harness.Check(w.T, w.procs.Stop(w.process))
	fn()
	harness.Eventually(w.T, func() error {
		harness.Check(w.T, w.procs.Start(w.process, again())) // again, if its port was not yet free
		c, err := gateway.Connect(w.ctx, w.Dir(), owner)
		if err != nil {
			return err
		}
		return c.Close()
	})
}

// step takes a copy, or goes back to the one taken a round ago.
func (w *rewinder) step() {
	if w.older == "" {
		w.older = filepath.Join(w.T.TempDir(), "older")
		w.restarted(func() { harness.Must(exec.Command("cp", "-Rp", w.data, w.older).Output())(w.T) })
		w.syncPeers()
		w.mend()
		return
	}
	w.tally.fault("start the ledger on an older copy", w.process)
	present := w.older + "-present"
	w.restarted(func() { harness.Check(w.T, errors.Join(os.Rename(w.data, present), os.Rename(w.older, w.data))) })
	// A node that is started now knows the later blocks only from its own folder.
	n := pick(w.rng, w.nodes)
	w.Kill(n.id)
	w.launch(n)
	if !w.lags { // a peer catches up by itself
		harness.Eventually(w.T, func() error {
			if out := harness.Command(w.T, w.Dir(), nil, "status"); !strings.Contains(out.Stdout, ": ledger ") {
				return fmt.Errorf("status does not name the older ledger: %+v", out)
			}
			return nil
		})
		harness.Command(w.T, w.Dir(), nil, "scrub")
		w.restarted(func() { harness.Check(w.T, errors.Join(os.RemoveAll(w.data), os.Rename(present, w.data))) })
	}
	harness.Check(w.T, os.RemoveAll(present))
	w.older = ""
	w.syncPeers()
	w.start(n)
	w.mend()
}
