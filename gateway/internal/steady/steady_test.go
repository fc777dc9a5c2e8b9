//go:build linux || darwin

package steady

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestAChangeAtAnyMomentFailsTheRead(t *testing.T) {
	const content = "0123456789"
	overwrite := func(f *os.File) error {
		_, err := f.WriteAt([]byte("x"), 0)
		return err
	}
	for name, change := range map[string]func(*os.File) error{
		"overwritten": overwrite,
		"cut short":   func(f *os.File) error { return f.Truncate(1) },
		"extended":    func(f *os.File) error { return f.Truncate(100) },
		"overwritten, with its time put back": func(f *os.File) error {
			modified := must(f.Stat()).ModTime()
			return errors.Join(overwrite(f), os.Chtimes(f.Name(), modified, modified))
		},
	} {
		for _, read := range []int64{0, 5, int64(len(content))} {
			f := must(os.Create(filepath.Join(t.TempDir(), "report")))
			defer f.Close()
			must(f.WriteAt([]byte(content), 0))
			before := ChangeTime(must(f.Stat()))
			r := must(Watch(t.Context(), f))
			must(io.CopyN(io.Discard, r, read))
			// A file system's clock may take some milliseconds to move.
			for ChangeTime(must(f.Stat())).Equal(before) {
				must(0, change(f))
			}
			if _, err := io.ReadAll(r); !fault.Is(err, fault.Conflict) || !strings.Contains(err.Error(), "report changed while") {
				t.Errorf("%s after %d bytes: %v", name, read, err)
			}
		}
	}
}

func TestAPipeMayChange(t *testing.T) {
	out, in, err := os.Pipe()
	must(0, err)
	defer out.Close()
	r := must(Watch(t.Context(), out))
	must(in.WriteString("later"))
	must(0, in.Close())
	if got, err := io.ReadAll(r); string(got) != "later" || err != nil {
		t.Errorf("%q, %v", got, err)
	}
}

func TestOnlyAFileThatWasJustWrittenIsWaitedFor(t *testing.T) {
	f := must(os.Create(filepath.Join(t.TempDir(), "report")))
	defer f.Close()
	for age, want := range map[time.Duration]time.Duration{
		0: CoarsestTime, time.Nanosecond: clockTick - time.Nanosecond, clockTick + time.Nanosecond: 0, time.Hour: 0, -time.Hour: 0,
	} {
		synctest.Test(t, func(t *testing.T) {
			start := time.Now() // a whole number of seconds, as on FAT
			must(0, os.Chtimes(f.Name(), start, start.Add(-age)))
			must(Watch(t.Context(), f))
			if waited := time.Since(start); waited != want {
				t.Errorf("waited %s for a file written %s ago, want %s", waited, age, want)
			}
		})
	}
}
