package proc

import (
	"context"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

// Await calls ready until it returns nil. It fails at once, quoting the log, if
// the process is not running, and with ready's last error when ctx ends.
func (g Group) Await(ctx context.Context, name string, ready func() error) error {
	for pause := pollInterval; ; pause = min(pause+pause/2, 10*pollInterval) {
		err := ready()
		if g.PID(name) == 0 {
			return fault.New(fault.Unavailable, "%s has exited: %s (see %s)", name, lastWords(g.LogPath(name)), g.LogPath(name))
		}
		if err == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return fault.New(fault.Unavailable, "%s is not ready (%w): %v (see %s)", name, ctx.Err(), err, g.LogPath(name))
		case <-time.After(pause):
		}
	}
}

var colours = regexp.MustCompile("\x1b\\[[0-9;]*m")

// lastWords returns a log's last line or, if the log ends in the stack trace of
// a Go panic, the panic's message.
func lastWords(path string) string {
	lines := strings.Split(strings.TrimSpace(tail(path, 16<<10)), "\n")
	last := lines[len(lines)-1]
	if strings.HasPrefix(last, "\t") {
		for _, line := range lines {
			if strings.HasPrefix(line, "panic: ") {
				last = line
			}
		}
	}
	if last == "" {
		return "its log is empty"
	}
	return strings.TrimSpace(colours.ReplaceAllString(last, ""))
}

// tail returns up to n bytes from the end of a file, or what it can read of them.
func tail(path string, n int64) string {
	f, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return ""
	}
	buf := make([]byte, n)
	read, _ := f.ReadAt(buf, max(0, info.Size()-n))
	return string(buf[:read])
}
