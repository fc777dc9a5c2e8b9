package main

import (
	"bytes"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// commands times the command line on a source tree, and on a pipe.
func commands(s *site) error {
	tree, err := goSource()
	if err != nil {
		return err
	}
	fetched := filepath.Join(s.Dir(), "fetched")
	half := random(1 << 30)
	back := []*comparer{{half}, {half}}
	header("command", "time", "its peak memory")
	for _, c := range []struct {
		name string
		in   io.Reader
		out  io.Writer
		args []string
	}{
		{"`put -r` of Go's `src`", nil, nil, []string{"put", "-r", tree, home + "/src"}},
		{"`get -r` of it", nil, nil, []string{"get", "-r", home + "/src", fetched}},
		{"`put` of 2 GiB from a pipe", io.MultiReader(bytes.NewReader(half), bytes.NewReader(half)), nil, []string{"put", "-", home + "/large"}},
		{"`get` of it to a pipe", nil, &inTurn{back}, []string{"get", home + "/large", "-"}},
		{"`down`", nil, nil, []string{"down"}},
		{"`up --detach` on that data", nil, nil, []string{"up", "--detach"}},
	} {
		if c.args[0] == "down" {
			defer fmt.Printf("\n%s.\n", s.peaks())
		}
		settle()
		cmd := exec.CommandContext(s.ctx, s.program, append(c.args, "--dir", s.Dir())...)
		cmd.Stdin, cmd.Stdout = c.in, c.out
		took, memory, err := watch(cmd)
		if err != nil {
			return err
		}
		row(c.name, fmt.Sprintf("%.1f s", took.Seconds()), fmt.Sprint(memory, " MiB"))
	}
	if out, err := exec.Command("diff", "-r", tree, fetched).CombinedOutput(); err != nil {
		return fmt.Errorf("the tree came back changed: %.500s", out)
	}
	return back[1].end()
}

// watch runs a command, and returns its time and its peak memory.
func watch(cmd *exec.Cmd) (took time.Duration, memory int, err error) {
	var problem strings.Builder
	cmd.Stderr = &problem
	start, done := time.Now(), make(chan error)
	if err := cmd.Start(); err != nil {
		return 0, 0, err
	}
	go func() { done <- cmd.Wait() }()
	for {
		select {
		case <-time.After(10 * time.Millisecond):
			memory = max(memory, peak(cmd.Process.Pid))
		case err := <-done:
			if err != nil {
				err = fmt.Errorf("%w: %s", err, &problem)
			}
			return time.Since(start), memory, err
		}
	}
}

// inTurn fills one comparer after another.
type inTurn struct{ parts []*comparer }

func (w *inTurn) Write(p []byte) (int, error) {
	rest := p
	for _, part := range w.parts {
		n, err := part.Write(rest[:min(len(rest), len(part.want))])
		if err != nil {
			return 0, err
		}
		rest = rest[n:]
	}
	if len(rest) > 0 {
		return 0, errDiffers
	}
	return len(p), nil
}
