package volume

import (
	"log/slog"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/record"
)

// machine has a data folder below a mount point.
type machine struct {
	*testing.T
	point, data, memory string
}

func newMachine(t *testing.T) *machine {
	root := t.TempDir()
	m := &machine{T: t, point: filepath.Join(root, "mnt"), memory: filepath.Join(root, "mounts", "node1.json")}
	m.data = filepath.Join(m.point, "decstore")
	m.check(os.Mkdir(m.point, 0o700))
	m.mount(0)
	t.Cleanup(m.unmount)
	return m
}

func (m *machine) check(err error) {
	m.Helper()
	if err != nil {
		m.Fatal(err)
	}
}

func (m *machine) mount(flags uintptr) {
	if err := syscall.Mount("tmpfs", m.point, "tmpfs", flags, "size=1m"); err != nil {
		m.Skipf("a tmpfs cannot be mounted: %v", err)
	}
}

func (m *machine) unmount() { _ = syscall.Unmount(m.point, syscall.MNT_DETACH) }

// start does what a node does, and checks the trouble that it finds.
func (m *machine) start(newDisk bool, want nodeapi.Cause, why string) *Watcher {
	m.Helper()
	v, err := Open(m.data, m.memory, newDisk)
	m.check(err)
	defer v.Close()
	m.check(v.Claim(record.ID{1}, "node1"))
	m.check(v.RememberMount())
	w := v.Watch(func() {}, slog.New(slog.DiscardHandler))
	m.want(w, want, why)
	return w
}

func (m *machine) want(w *Watcher, want nodeapi.Cause, why string) {
	m.Helper()
	var got nodeapi.Cause
	if t := w.Trouble(); t != nil {
		got = t.Cause
	}
	if got != want {
		m.Fatalf("%s: the trouble is %q, not %q", why, got, want)
	}
}

func TestABareMountPointIsRefusedAndAnEmptyDiskIsNot(t *testing.T) {
	m := newMachine(t)
	running := m.start(false, "", "the first start")
	m.check(os.RemoveAll(m.data))
	if !running.mustRestart() {
		t.Error("a node does not notice that its folder was wiped")
	}
	running = m.start(false, "", "a wiped folder")

	m.unmount()
	if running.Check() == nil || !running.mustRestart() {
		t.Error("a node goes on writing after its disk has gone")
	}
	waiting := m.start(false, nodeapi.CauseNotMounted, "no disk")
	if entries, _ := os.ReadDir(m.point); len(entries) > 0 || waiting.mustRestart() {
		t.Errorf("it wrote %v into the mount point, or does not wait", entries)
	}
	m.mount(0)
	if !waiting.mustRestart() {
		t.Error("it does not go on when a disk is mounted")
	}
	m.start(false, "", "a replaced drive")

	m.unmount()
	m.start(true, "", "the operator's word")
	m.check(os.RemoveAll(m.data))
	m.start(false, "", "the folder is now a plain one, and may be wiped")
}

func TestAReadOnlyDiskIsNamedAndStillOpens(t *testing.T) {
	m := newMachine(t)
	running := m.start(false, "", "writable")
	m.mount(syscall.MS_REMOUNT | syscall.MS_RDONLY)
	if running.mustRestart() {
		t.Error("a restart would not help")
	}
	m.want(running, nodeapi.CauseUnwritable, "read-only under a running node")
	started := m.start(false, nodeapi.CauseUnwritable, "read-only at the start")
	m.mount(syscall.MS_REMOUNT)
	if !started.mustRestart() {
		t.Error("it keeps the files that it opened read-only")
	}
}
