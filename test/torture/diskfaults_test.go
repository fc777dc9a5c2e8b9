//go:build linux

package torture

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync/atomic"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

func (s *storage) flip(path string) error { return harness.Flip(path, s.rng.Float64()) }

func (s *storage) truncate(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	return os.Truncate(path, int64(s.rng.Float64()*float64(info.Size())))
}

// spoil damages up to three of a node's files, and reports whether there were any.
// A running node may remove one first.
func (s *storage) spoil(n *node, pattern string, damage func(string) error) bool {
	paths, count := harness.Must(filepath.Glob(filepath.Join(n.data, "disks", pattern)))(s.T), 0
	for _, i := range s.rng.Perm(len(paths)) {
		if count < 3 && damage(paths[i]) == nil {
			s.tally.note("  damaged %s", paths[i])
			count++
		}
	}
	s.damaged = s.damaged || count > 0
	return count > 0
}

func (s *storage) damageShards(kind string, damage func(string) error) {
	if n := s.target(nil); s.spoil(n, "*/*.data", damage) {
		s.tally.fault(kind, n)
	}
}

// damageIndex stops the node, which writes its indexes then and reads them at its start.
func (s *storage) damageIndex(kind string, damage func(string) error) {
	n := s.target(nil)
	harness.Check(s.T, s.procs.Stop(n.id))
	if s.spoil(n, "*/*.index", damage) {
		s.tally.fault(kind, n)
	}
	s.spoil(n, "*/trees/*", damage)
	s.start(n)
}

// damageTwo goes to the limit of the stronger code.
func (s *storage) damageTwo() {
	s.mend()
	var clusters []gateway.ClusterStatus
	s.awaitStatus("the clusters", func(status gateway.Status) bool { clusters = status.Clusters; return status.Healthy })
	for _, c := range clusters {
		pattern := fmt.Sprintf("%d-*/*.data", c.ID)
		if c.Code == strongCode && c.Disks[0].Used > 0 && s.spoil(s.node(c.Disks[0].Node), pattern, s.truncate) && s.spoil(s.node(c.Disks[1].Node), pattern, s.truncate) {
			s.tally.fault("truncate two disks of a cluster", c.ID)
			break
		}
	}
	s.mend()
}

func (s *storage) node(id string) *node {
	return s.nodes[slices.IndexFunc(s.nodes, func(n *node) bool { return n.id == id })]
}

// confine moves a stopped node to a small file system, which goes when the test's process does.
func (s *storage) confine(n *node) {
	dir := s.T.TempDir()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, fmt.Sprint("size=", 3*capacity)); err != nil {
		s.T.Logf("no real file system will be filled, as a tmpfs cannot be mounted: %v", err)
		return
	}
	watchdog := exec.Command("sh", "-c", `trap '' INT HUP; cat >/dev/null; exec umount -l "$0"`, dir)
	alive := harness.Must(watchdog.StdinPipe())(s.T)
	harness.Check(s.T, watchdog.Start())
	s.T.Cleanup(func() {
		harness.Check(s.T, errors.Join(alive.Close(), watchdog.Wait()))
	})
	harness.Check(s.T, os.CopyFS(dir, os.DirFS(n.data)))
	n.data, n.small = dir, true
}

// fillFileSystem leaves a node no free block, and at times restarts it so.
func (s *storage) fillFileSystem() {
	n := s.target(func(n *node) bool { return n.small })
	if n == nil {
		return
	}
	s.tally.fault("fill file system", n)
	ballast := harness.Must(os.Create(filepath.Join(n.data, "ballast")))(s.T)
	defer os.Remove(ballast.Name())
	defer ballast.Close()
	var size int64
	for range 3 { // again, in case the node has freed some
		for step := int64(capacity); step >= 4096; {
			if syscall.Fallocate(int(ballast.Fd()), 0, size, step) == nil {
				size += step
			} else {
				step /= 2
			}
		}
		s.briefly(s.rng)
	}
	if s.rng.IntN(2) == 0 {
		s.bounce("kill node on a full file system", n)
	}
}

// fillNetwork puts files until the network refuses them, and then removes them.
func (s *storage) fillNetwork() {
	s.mend()
	s.tally.fault("fill network", "every virtual disk")
	const folder = "/strong/ballast"
	ballast := content(diskSize)
	var count atomic.Int64
	var writers errgroup.Group
	for range 4 {
		writers.Go(func() error {
			for n := count.Add(1); n < int64(len(s.nodes))*capacity/diskSize*2; n = count.Add(1) {
				_, err := s.admin.Put(s.ctx, fmt.Sprint(folder, "/", n), bytes.NewReader(ballast), gateway.PutOptions{})
				if s.judge("filling", err); errors.Is(err, gateway.ErrFull) {
					return nil
				}
			}
			return errors.New("the network takes twice its capacity")
		})
	}
	harness.Check(s.T, writers.Wait())
	harness.Eventually(s.T, func() error {
		_, err := s.admin.Remove(s.ctx, folder, gateway.RemoveOptions{Recursive: true})
		if errors.Is(err, gateway.ErrNotFound) { // an earlier attempt landed
			return nil
		}
		return err
	})
}
