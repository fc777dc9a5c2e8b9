package embedded

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/decstore/decstore/internal/fault"
)

func TestAFullOrReadOnlyDisk(t *testing.T) {
	const size = 4 << 20
	dir := t.TempDir()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=4m"); err != nil {
		t.Skipf("it needs the right to mount a tmpfs: %v", err)
	}
	t.Cleanup(func() { must(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	r := newRig(t)
	must(t, r.ledger.Close())
	r.cfg.Dir = dir
	r.start()
	r.append("k", "v")

	filler := filepath.Join(dir, "filler")
	if os.WriteFile(filler, make([]byte, size), 0o600) == nil {
		t.Fatal("the disk did not fill")
	}
	wantFault(t, r.ledger.Problem(), fault.Full, "no space left")
	r.wantUnwritable(fault.Full, "no space left", "v")
	must(t, os.Remove(filler))
	r.wantWritable("v")

	must(t, r.ledger.Close())
	must(t, syscall.Mount("", dir, "", syscall.MS_REMOUNT|syscall.MS_RDONLY, ""))
	_, err := Open(r.cfg)
	wantFault(t, err, fault.Internal, "read-only file system")
}
