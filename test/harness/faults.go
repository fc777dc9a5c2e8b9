//go:build unix

package harness

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/decstore/decstore/gateway"
)

// Signal sends a signal to one of the network's processes, if it is running.
func (n *Net) Signal(process string, signal syscall.Signal) {
	if pid := n.PID(process); pid > 0 {
		_ = syscall.Kill(pid, signal) // it may have just ended
	}
}

// Kill ends processes of the network with SIGKILL, all at once, and waits until they are gone.
func (n *Net) Kill(processes ...string) {
	n.T.Helper()
	for _, name := range processes {
		n.Signal(name, syscall.SIGKILL)
	}
	for _, name := range processes {
		Eventually(n.T, func() error {
			if n.PID(name) != 0 {
				return fmt.Errorf("%s is still running", name)
			}
			return nil
		})
	}
}

// Wipe kills a node and deletes its disks.
func (n *Net) Wipe(node string) {
	n.T.Helper()
	n.Kill(node)
	Check(n.T, os.RemoveAll(n.NodeDir(node)))
}

// DiskDir returns the folder of a virtual disk on a node.
func (n *Net) DiskDir(node string, cluster uint64, index int) string {
	return filepath.Join(n.NodeDir(node), "disks", fmt.Sprintf("%d-%d", cluster, index))
}

// DiskFiles returns the files of a cluster's disk that match a pattern. There must be one.
func (n *Net) DiskFiles(c gateway.ClusterStatus, index int, pattern string) []string {
	n.T.Helper()
	files := Must(filepath.Glob(filepath.Join(n.DiskDir(c.Disks[index].Node, c.ID, index), pattern)))(n.T)
	if len(files) == 0 {
		n.T.Fatalf("disk %d of cluster %d has no %s", index, c.ID, pattern)
	}
	return files
}

// Flip inverts one byte of a file, at a fraction of its length.
func Flip(path string, at float64) error {
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	b, offset := []byte{0}, int64(at*float64(info.Size()))
	if _, err := f.ReadAt(b, offset); err != nil {
		return err
	}
	_, err = f.WriteAt([]byte{^b[0]}, offset)
	return err
}

// FolderSize returns the bytes in all the files under a folder.
func FolderSize(dir string) (size int64) {
	_ = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, _ error) error {
		if entry != nil && !entry.IsDir() {
			if info, err := entry.Info(); err == nil {
				size += info.Size()
			}
		}
		return nil
	})
	return size
}
