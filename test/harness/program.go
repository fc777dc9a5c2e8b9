package harness

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"sync"
	"testing"

	"github.com/gofrs/flock"
)

var built struct {
	sync.Once
	dir string
	err error
}

// Program returns the decstore binary, with the race detector if the tests have it.
func Program(t testing.TB) string {
	t.Helper()
	built.Do(func() {
		if built.err = dependOnCommandSource(); built.err != nil {
			return
		}
		if built.dir, built.err = os.MkdirTemp("", "decstore-program"); built.err == nil {
			built.err = buildInto(built.dir)
		}
	})
	Check(t, built.err)
	return filepath.Join(built.dir, "decstore")
}

// buildInto links the program once for all packages: it builds in the user's cache folder,
// where Go leaves a program that is up to date alone. The package gets a copy, since
// another checkout's tests may replace that one.
func buildInto(dir string) error {
	shared := dir
	if cache, err := os.UserCacheDir(); err == nil {
		shared = filepath.Join(cache, "decstore-ci", "program")
	}
	lock := flock.New(filepath.Join(shared, "lock"))
	if os.MkdirAll(shared, 0o700) != nil || lock.Lock() != nil {
		shared = dir // The cache cannot be written.
	}
	defer lock.Close()

	program := filepath.Join(shared, "decstore")
	args := []string{"build", "-ldflags=-w", "-o", program}
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	err := run("go", append(args, "github.com/decstore/decstore/cmd/decstore")...)
	if err != nil || shared == dir {
		return err
	}
	// A file that this process had open for writing could be busy when it is first run.
	return run("cp", program, dir)
}

func run(program string, args ...string) error {
	if out, err := exec.Command(program, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", program, err, out)
	}
	return nil
}
