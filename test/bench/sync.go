package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/profile"
)

const (
	// quietFor is how long the ledger must add no block before the nodes' upkeep counts as done.
	quietFor = 5 * time.Second
	// reportsTake is longer than the nodes put off their reports of what has been stored and read.
	reportsTake = 65 * time.Second
)

func goSource() (string, error) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	return filepath.Join(strings.TrimSpace(string(root)), "src"), err
}

// syncs times `sync` of a source tree that has not changed, and fails if that copies or adds anything.
func syncs(s *site) error {
	tree, err := goSource()
	if err != nil {
		return err
	}
	_, _, l, err := profile.Dir(s.Dir()).Dial(user)
	if err != nil {
		return err
	}
	defer l.Close()
	stored := ":" + home + "/src"
	fetched := filepath.Join(s.dir, "synced")
	first, _, err := s.sync(tree, stored)
	if err != nil {
		return err
	}
	if _, _, err := s.sync(stored, fetched); err != nil {
		return err
	}
	time.Sleep(reportsTake)
	header(fmt.Sprintf("`sync --delete` of %d unchanged files", first.Copied), "time", "its processor time", "its peak memory", "blocks added")
	for _, c := range []struct{ name, from, to string }{
		{"Go's `src` to the store", tree, stored},
		{"the store to a fetched copy", stored, fetched},
		{"that copy to the store, which reads every file", fetched, stored},
	} {
		if err := s.timeUnchanged(l, c.name, c.from, c.to, first.Copied); err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
	}
	return nil
}

func (s *site) timeUnchanged(l *ledger.Client, name, from, to string, files int) error {
	before, err := s.quietHeight(l)
	if err != nil {
		return err
	}
	var times, processor samples
	var memory int
	for range s.rounds {
		result, used, err := s.sync(from, to)
		if err != nil {
			return err
		}
		if result.Skipped != files || result.Copied+result.Deleted > 0 {
			return fmt.Errorf("%d files are unchanged, and sync reports %+v", files, result)
		}
		times = append(times, used.took)
		processor = append(processor, used.processor)
		memory = max(memory, used.memory)
	}
	after, err := s.quietHeight(l)
	if err != nil {
		return err
	}
	row(name, fmt.Sprintf("%.2f s", times.median().Seconds()), fmt.Sprintf("%.2f s", processor.median().Seconds()), fmt.Sprint(memory, " MiB"), fmt.Sprint(after-before))
	if after != before {
		return fmt.Errorf("%d blocks were added", after-before)
	}
	return nil
}

// cost is what a command took. Its memory is in MiB.
type cost struct {
	took, processor time.Duration
	memory          int
}

func (s *site) sync(from, to string) (result gateway.Synced, used cost, err error) {
	var out bytes.Buffer
	cmd := exec.CommandContext(s.ctx, s.program, "sync", "--delete", "--json", "--dir", s.Dir(), from, to)
	cmd.Stdout = &out
	used.took, used.memory, err = watch(cmd)
	if err != nil {
		return result, used, err
	}
	used.processor = cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	err = json.Unmarshal(out.Bytes(), &result)
	return result, used, err
}

func (s *site) quietHeight(l *ledger.Client) (uint64, error) {
	for last := uint64(0); ; time.Sleep(quietFor) {
		height, err := l.Height(s.ctx)
		if err != nil || height == last {
			return height, err
		}
		last = height
	}
}
