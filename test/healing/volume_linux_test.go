package healing

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/network"
	h "github.com/decstore/decstore/test/harness"
)

func TestADiskThatIsFullReadOnlyOrNotMounted(t *testing.T) {
	t.Parallel()
	n := h.Start(t, network.Options{Nodes: 3, DiskSize: 64 << 20})
	dir := n.NodeDir("node1")
	n.Wipe("node1")
	h.Check(t, os.Mkdir(dir, 0o700))
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=6m"); err != nil {
		t.Skipf("a tmpfs cannot be mounted: %v", err)
	}
	// The watchdog unmounts it even if the test's process is killed.
	watchdog := exec.Command("sh", "-c", `trap '' INT HUP; cat >/dev/null; exec umount -l "$0"`, dir)
	alive := h.Must(watchdog.StdinPipe())(t)
	h.Check(t, watchdog.Start())
	t.Cleanup(func() {
		_ = alive.Close()
		_ = watchdog.Wait() // it fails if the test has unmounted it
	})
	h.Check(t, n.StartNode(t.Context(), "node1"))
	before := n.AwaitHealthy()

	t.Log("full")
	const size = 1_800_000
	files := h.Files{}
	var err error
	for i := 0; err == nil && i < 10; i++ {
		path := fmt.Sprint(home, "/", i)
		_, err = n.As(user).Put(t.Context(), path, bytes.NewReader(h.Content(path, size)), gateway.PutOptions{})
		if err == nil {
			files[path] = size
		}
	}
	h.Refused(t, "a put past the reserve", err, gateway.ErrFull)
	awaitTrouble(t, n, "node1", nodeapi.PartData, nodeapi.CauseFull, "")
	if s := n.Status(); len(s.Clusters) > len(before.Clusters)+1 || nodeIn(s, "node2").Used > int64(len(files)+2)*size/2 {
		t.Errorf("the refused put left %d clusters, and %d bytes on node2", len(s.Clusters), nodeIn(s, "node2").Used)
	}
	for _, path := range []string{home + "/0", home + "/1"} {
		n.Run("rm", path)
		delete(files, path)
	}
	n.AwaitHealthy()
	h.Files{home + "/again": size}.Put(t, n.Fresh(user))

	t.Log("read-only")
	h.Check(t, n.StopNode("node1"))
	h.Check(t, syscall.Mount("tmpfs", dir, "tmpfs", syscall.MS_REMOUNT|syscall.MS_RDONLY, ""))
	n.Run("node", "start", "node1", "--accept-ledger") // as if it were left in a unit file
	awaitTrouble(t, n, "node1", nodeapi.PartData, nodeapi.CauseUnwritable, "")
	n.Kill("node2")
	files.Verify(t, n.Fresh(user))
	h.Check(t, n.StartNode(t.Context(), "node2"))

	t.Log("writable again, and the flag stays spent")
	h.Check(t, syscall.Mount("tmpfs", dir, "tmpfs", syscall.MS_REMOUNT, ""))
	n.AwaitHealthy()
	h.Eventually(t, func() error {
		if history := h.Must(os.ReadFile(filepath.Join(dir, "ledger.json")))(t); !bytes.Contains(history, []byte("accept_spent")) {
			return fmt.Errorf("the node remembers %s", history)
		}
		return nil
	})

	t.Log("not mounted")
	h.Check(t, syscall.Unmount(dir, syscall.MNT_DETACH))
	awaitTrouble(t, n, "node1", nodeapi.PartData, nodeapi.CauseNotMounted, "")
	if got := h.Command(t, n.Dir(), nil, "node", "start", "node1"); got.Code == 0 || !strings.Contains(got.Stderr, "--new-disk") {
		t.Errorf("node start gives %+v", got)
	}
	if written := h.Must(os.ReadDir(dir))(t); len(written) > 0 {
		t.Errorf("the node wrote %v into the bare mount point", written)
	}
	n.Run("node", "start", "node1", "--new-disk")
	n.AwaitHealthy()
	n.Fsck()
}
