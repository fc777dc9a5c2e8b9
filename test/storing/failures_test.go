//go:build unix

package storing

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
	h "github.com/decstore/decstore/test/harness"
)

// holders returns the cluster of a file's first segment.
func holders(t *testing.T, n *h.Net, path string) gateway.ClusterStatus {
	t.Helper()
	id := h.Must(n.As(user).Stat(t.Context(), path))(t).Clusters[0]
	for _, c := range n.Status().Clusters {
		if c.ID == id {
			return c
		}
	}
	t.Fatalf("there is no cluster %d", id)
	return gateway.ClusterStatus{}
}

// tripwire passes a stream through, and calls trip once after some of it.
type tripwire struct {
	after int
	trip  func()
}

func (w *tripwire) Write(p []byte) (int, error) {
	if w.after -= len(p); w.after < 0 {
		w.trip()
	}
	return len(p), nil
}

// TestAHolderMayDie has real connections break in the middle of a put and of a get.
func TestAHolderMayDie(t *testing.T) {
	t.Parallel()
	n := h.Start(t, network.Options{})
	files := h.Spread(home, 8, 3*segment).Put(t, n.As(user))
	killer := func(node string) io.Writer { return &tripwire{2 * segment, sync.OnceFunc(func() { n.Kill(node) })} }
	path := home + "/during"
	content := h.Content(path, 12*segment)
	files[path] = len(content)

	node := holders(t, n, home+"/file-7").Disks[0].Node
	h.Must(n.Fresh(user).Put(t.Context(), path, io.TeeReader(bytes.NewReader(content), killer(node)), gateway.PutOptions{}))(t)
	files.Verify(t, n.Fresh(user))
	h.Check(t, n.StartNode(t.Context(), node))

	var got bytes.Buffer
	node = holders(t, n, path).Disks[0].Node
	h.Must(n.Fresh(user).Get(t.Context(), path, io.MultiWriter(&got, killer(node))))(t)
	if !bytes.Equal(got.Bytes(), content) {
		t.Fatalf("killing %s changed what was read", node)
	}
	h.Check(t, n.StartNode(t.Context(), node))
	n.AwaitHealthy()
	n.Fsck()
}

func TestCorruptionAndTooFewShards(t *testing.T) {
	t.Parallel()
	n := h.Start(t, network.Options{})
	path := home + "/document"
	files := h.Files{path: segment}.Put(t, n.As(user))
	cluster := holders(t, n, path)

	h.Check(t, h.Flip(n.DiskFiles(cluster, 0, "*.data")[0], 0.5))
	files.Verify(t, n.Fresh(user))
	h.Eventually(t, func() error { // the reader has reported it
		if faults := h.Must(n.As(user).Check(t.Context(), true))(t).Faults; len(faults) > 0 {
			return fmt.Errorf("not repaired: %+v", faults)
		}
		return nil
	})

	local := t.TempDir()
	h.Check(t, os.WriteFile(filepath.Join(local, "earlier"), []byte("earlier copy"), 0o600))
	refused := func(code int) {
		t.Helper()
		for _, name := range []string{"earlier", "new"} {
			got := h.Command(t, n.Dir(), nil, "get", path, filepath.Join(local, name))
			if got.Code != code || !strings.Contains(got.Stderr, "too few shards") || strings.Count(got.Stderr, "\n") != 1 {
				t.Errorf("get gives %+v", got)
			}
		}
		if left := h.Must(os.ReadDir(local))(t); len(left) != 1 || string(h.Must(os.ReadFile(filepath.Join(local, "earlier")))(t)) != "earlier copy" {
			t.Errorf("a failed get left %v", left)
		}
	}
	n.Kill(cluster.Disks[0].Node, cluster.Disks[1].Node)
	refused(5)
	n.Resume()
	files.Verify(t, n.Fresh(user))
	for _, index := range []int{0, 2, 1} {
		h.Check(t, h.Flip(n.DiskFiles(cluster, index, "*.data")[0], 0.9))
	}
	refused(1)
}

func TestKillingEverythingLosesNothing(t *testing.T) {
	t.Parallel()
	n := h.Start(t, network.Options{})
	files := h.Spread(home, 40, segment).Put(t, n.As(user))
	before := h.Must(n.As(user).Check(t.Context(), false))(t).Shards

	interrupted := exec.Command(h.Program(t), "--dir", n.Dir(), "put", "-", home+"/interrupted")
	input := h.Must(interrupted.StdinPipe())(t)
	h.Check(t, interrupted.Start())
	h.Must(input.Write(h.Content("interrupted", 14*segment)))(t)
	h.Eventually(t, func() error {
		if h.Must(n.As(user).Check(t.Context(), false))(t).Shards < before+3*13 {
			return fmt.Errorf("the put has not recorded what it has read")
		}
		return nil
	})
	h.Check(t, interrupted.Process.Kill())
	_ = interrupted.Wait()
	n.Kill(n.Running()...)

	n.Resume()
	c := n.Fresh(user)
	files.Verify(t, c)
	if got := list(t, c, home, gateway.ListOptions{}); len(got) != len(files) {
		t.Errorf("%d files were acknowledged, and these show: %q", len(files), got)
	}
	h.Eventually(t, func() error { // the gateway aborts it, with no command
		if report := h.Must(c.Check(t.Context(), true))(t); report.Shards != before || len(report.Faults) > 0 {
			return fmt.Errorf("fsck reports %+v, and there were %d shards before the interrupted put", report, before)
		}
		return nil
	})
}

func TestNodesAndLedgerLearnNothing(t *testing.T) {
	t.Parallel()
	n := h.Start(t, network.Options{DiskSize: 16 << 20})
	const phrase, name, folder = "the merger closes on Friday. ", "confidential-name", "confidential-folder"
	content := strings.Repeat(phrase, 40<<20/len(phrase))
	put(t, n.As(user), home+"/"+folder+"/"+name, content)
	put(t, n.As(user), home+"/"+folder+"/small", phrase)
	h.Check(t, n.As(user).Grant(t.Context(), home+"/"+folder, "user1@org2", gateway.Read, gateway.GrantOptions{}))
	h.Must(n.As(user).Move(t.Context(), home+"/"+folder+"/small", home+"/"+name))(t)
	h.Must(n.As(user).Scrub(t.Context()))(t)
	h.Check(t, n.Down(t.Context()))

	if held := h.FolderSize(filepath.Join(n.Dir(), "nodes")); held < int64(len(content))*3/2 || float64(held) > 1.52*float64(len(content)) {
		t.Errorf("the nodes hold %d bytes for %d", held, len(content))
	}
	secrets := []string{phrase, name, folder}
	for _, secret := range secrets {
		for shift := range 3 {
			secrets = append(secrets, base64.StdEncoding.EncodeToString([]byte(secret[shift:][:12])))
		}
		secrets = append(secrets, fmt.Sprintf("%x", secret))
	}
	sawSpaceName := false
	h.Check(t, filepath.WalkDir(n.Dir(), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		data := append(h.Must(os.ReadFile(path))(t), path...)
		sawSpaceName = sawSpaceName || strings.Contains(path, "ledger") && bytes.Contains(data, []byte(home[1:]))
		for _, secret := range secrets {
			if bytes.Contains(data, []byte(secret)) {
				t.Errorf("%s holds %q", path, secret)
			}
		}
		return nil
	}))
	if !sawSpaceName {
		t.Error("the search did not even find the space's name, which is public")
	}
}

func TestAFullNetworkRefusesPutsAndTakesDeletes(t *testing.T) {
	t.Parallel()
	n := h.Start(t, network.Options{DiskSize: 1 << 20, Capacity: 2 << 20})
	kept := h.Files{home + "/kept": 5 << 20}.Put(t, n.As(user))
	got := h.Command(t, n.Dir(), bytes.NewReader(h.Content("more", 5<<20)), "put", "-", home+"/more")
	if got.Code != 1 || !strings.Contains(got.Stderr, "the network is full") || strings.Count(got.Stderr, "\n") != 1 {
		t.Errorf("a put into a full network gives %+v", got)
	}
	kept.Verify(t, n.As(user))
	n.Run("rm", home+"/kept")
	n.Run("scrub")
	h.Files{home + "/more": 6 << 20}.Put(t, n.Fresh(user)).Verify(t, n.As(user))
}

func TestCtrlCLeavesNoProcess(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	h.StopAtEnd(t, dir)
	up := exec.Command(h.Program(t), "up", "--dir", dir, "--ledger", h.Ledger())
	output := h.Must(up.StdoutPipe())(t)
	h.Check(t, up.Start())
	h.Must(output.Read(make([]byte, 1)))(t)
	l := h.Must(network.Load(dir, ""))(t)
	var pids []int
	for _, name := range l.Running() {
		pids = append(pids, l.PID(name))
	}
	if len(pids) < 7 {
		t.Fatalf("only %q are running", l.Running())
	}
	h.Check(t, up.Process.Signal(os.Interrupt))
	h.Must(io.Copy(io.Discard, output))(t)
	h.Check(t, up.Wait())
	if left := l.Running(); len(left) > 0 {
		t.Errorf("%q are still running", left)
	}
	h.Eventually(t, func() error {
		for _, pid := range pids {
			if state, _ := exec.Command("ps", "-o", "stat=", "-p", fmt.Sprint(pid)).Output(); len(state) > 0 && state[0] != 'Z' {
				return fmt.Errorf("process %d is still there", pid)
			}
		}
		return nil
	})
}
