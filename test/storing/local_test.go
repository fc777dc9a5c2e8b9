//go:build unix

package storing

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func TestLocalFiles(t *testing.T) {
	t.Parallel()
	n := harness.Start(t, network.Options{})
	t.Run("a file that changes", func(t *testing.T) { testChangingFile(t, n) })
	t.Run("one bad part", func(t *testing.T) { testOneBadPart(t, n) })
	t.Run("few open files", func(t *testing.T) { testFewOpenFiles(t, n) })
}

// growing is a file that someone appends to once it has nearly been read.
type growing struct {
	*os.File
	size, read int
}

func (g *growing) Read(p []byte) (int, error) {
	if g.read >= g.size {
		if err := g.Truncate(int64(g.size) + 1); err != nil {
			return 0, err
		}
	}
	n, err := g.File.Read(p)
	g.read += n
	return n, err
}

func testChangingFile(t *testing.T, n *harness.Net) {
	c := n.As("user1@org1")
	for _, size := range []int{0, 100, 20 << 20} {
		f := harness.Must(os.Create(filepath.Join(t.TempDir(), "log")))(t)
		defer f.Close()
		harness.Check(t, f.Truncate(int64(size)))
		_, err := c.Put(t.Context(), "/user1-org1/log", &growing{File: f, size: size}, gateway.PutOptions{})
		harness.Refused(t, "the put", err, gateway.ErrConflict)
		_, err = c.Stat(t.Context(), "/user1-org1/log")
		harness.Refused(t, "the file", err, gateway.ErrNotFound)
	}
}

func testOneBadPart(t *testing.T, n *harness.Net) {
	owner := n.As("user1@org1")
	files := harness.Files{"/user1-org1/to/a/3": 1, "/user1-org1/to/b/7": 1}
	for i := range 20 {
		files[fmt.Sprint("/user1-org1/from/a/", i)] = 1
		files[fmt.Sprint("/user1-org1/from/b/", i)] = 1
	}
	files.Put(t, owner)
	r := harness.Command(t, n.Dir(), nil, "mv", "/user1-org1/from", "/user1-org1/to")
	for _, words := range []string{"from/a/3", "from/b/7", "2 of 40 files were not moved"} {
		if r.Code != 1 || !strings.Contains(r.Stderr, words) {
			t.Errorf("mv exits with %d and %q, want %q", r.Code, r.Stderr, words)
		}
	}

	harness.Check(t, owner.Grant(t.Context(), "/user1-org1/to", "user2@org1", gateway.Read, gateway.GrantOptions{}))
	harness.Check(t, owner.Grant(t.Context(), "/user1-org1/to/b", "user2@org1", gateway.Write, gateway.GrantOptions{}))
	harness.Check(t, owner.Grant(t.Context(), "/user1-org1/from", "user2@org1", gateway.Read, gateway.GrantOptions{}))
	moved, err := n.As("user2@org1").Move(t.Context(), "/user1-org1/to", "/user2-org1/mine")
	harness.Refused(t, "moving what is only to be read", err, gateway.ErrDenied)
	if failed := gateway.Failures(err); moved != 20 || len(failed) != 20 || failed[0].Path != "/user1-org1/to/a/0" {
		t.Errorf("%d files moved, and these did not: %v", moved, failed)
	}
}

func testFewOpenFiles(t *testing.T, n *harness.Net) {
	from, to := t.TempDir(), t.TempDir()
	sizes := map[string]int{}
	for i := range 400 {
		size := i
		if i%4 == 0 {
			size = 300_000
		}
		name := fmt.Sprint("file", i)
		sizes[name] = size
		harness.Check(t, os.WriteFile(filepath.Join(from, name), harness.Content(name, size), 0o600))
	}
	const script = `ulimit -n 256; "$0" space create wide --code rs-4+2; "$0" put -r "$1" /wide/many; "$0" get -r /wide/many "$2"`
	cmd := exec.Command("sh", "-ec", script, harness.Program(t), from, to)
	cmd.Env = append(os.Environ(), "DECSTORE_DIR="+n.Dir())
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %.1000s", err, out)
	}
	for name, size := range sizes {
		if !bytes.Equal(harness.Must(os.ReadFile(filepath.Join(to, name)))(t), harness.Content(name, size)) {
			t.Errorf("%s differs", name)
		}
	}
}
