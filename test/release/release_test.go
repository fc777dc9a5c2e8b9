//go:build unix

package release

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/gofrs/flock"

	"github.com/decstore/decstore/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

//go:embed commit.txt
var commitFile string

var commit = strings.TrimSpace(commitFile)

// build is one version of DecStore.
type build struct {
	name    string
	source  string // the folder of its go.mod
	program string
}

// builds returns the release and the working tree, or skips the test.
func builds(t *testing.T) (released, today build) {
	t.Helper()
	root := harness.Must(harness.ModuleRoot())(t)
	if err := runIn(root, "git", "cat-file", "-e", commit+"^{commit}"); err != nil {
		t.Skipf("this copy has no history back to the release %s: %v", commit, err)
	}
	today = build{name: "today's program", source: root, program: harness.Program(t)}
	return harness.Must(buildRelease())(t), today
}

// buildRelease keeps the release in the user's cache folder, which test runs share.
var buildRelease = sync.OnceValues(func() (build, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return build{}, err
	}
	dir := filepath.Join(cache, "decstore-ci", "release-"+commit)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return build{}, err
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	if err := lock.Lock(); err != nil {
		return build{}, err
	}
	defer lock.Close()

	b := build{name: "the release", source: filepath.Join(dir, "source"), program: filepath.Join(dir, "decstore")}
	_, err = os.Stat(b.source)
	if errors.Is(err, fs.ErrNotExist) {
		err = extractRelease(b.source)
	}
	if err != nil {
		return build{}, err
	}
	// Go leaves a program that is up to date alone.
	return b, runIn(b.source, "go", "build", "-buildvcs=false", "-ldflags=-w", "-o", b.program, "./cmd/decstore")
})

// extractRelease makes the folder whole or not at all.
func extractRelease(folder string) error {
	root, err := harness.ModuleRoot()
	if err != nil {
		return err
	}
	partial, err := os.MkdirTemp(filepath.Dir(folder), "partial")
	if err != nil {
		return err
	}
	defer os.RemoveAll(partial)
	archive := partial + ".tar"
	defer os.Remove(archive)
	if err := runIn(root, "git", "archive", "--output", archive, commit); err != nil {
		return err
	}
	if err := runIn(partial, "tar", "-xf", archive); err != nil {
		return err
	}
	return os.Rename(partial, folder)
}

func runIn(dir, program string, args ...string) error {
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s %s: %w: %s", program, args[0], err, out)
	}
	return nil
}
