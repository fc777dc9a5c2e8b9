package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"iter"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/decstore/decstore/gateway"
)

func random(size int) []byte {
	data := make([]byte, size)
	rand.Read(data)
	return data
}

// timed calls op with 0 to count-1, some at a time, and returns how long all took.
func timed(ctx context.Context, count, atOnce int, op func(i int) error) (time.Duration, error) {
	var next atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	start := time.Now()
	for range atOnce {
		group.Go(func() error {
			for i := int(next.Add(1)) - 1; i < count; i = int(next.Add(1)) - 1 {
				if err := errors.Join(ctx.Err(), op(i)); err != nil {
					return err
				}
			}
			return nil
		})
	}
	err := group.Wait()
	return time.Since(start), err
}

// samples is the times of one thing.
type samples []time.Duration

// take adds count calls of op, one after another.
func (s *samples) take(count int, op func(i int) error) error {
	for range count {
		start := time.Now()
		if err := op(len(*s)); err != nil {
			return err
		}
		*s = append(*s, time.Since(start))
	}
	return nil
}

// inTurns yields each side once in every round, and a different one first.
func inTurns(sides, rounds int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for turn := range sides * rounds {
			if !yield((turn + turn/sides) % sides) {
				return
			}
		}
	}
}

func (s samples) median() time.Duration { return slices.Sorted(slices.Values(s))[len(s)/2] }

func ms(d time.Duration) string { return fmt.Sprintf("%.1f ms", d.Seconds()*1000) }

func ratio(a, b time.Duration) string { return fmt.Sprintf("%.2f×", float64(a)/float64(b)) }

func row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

func header(cells ...string) {
	row(cells...)
	row(slices.Repeat([]string{"---"}, len(cells))...)
}

var highWater = regexp.MustCompile(`VmHWM:\s*(\d+)`)

// peak returns the most memory that a process has had resident, in MiB, where the system tells.
func peak(pid int) int {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if match := highWater.FindSubmatch(status); match != nil {
		kib, _ := strconv.Atoi(string(match[1]))
		return kib >> 10
	}
	return 0
}

// peaks describes the network's largest node and ledger process.
func (s *site) peaks() string {
	var node, ledger int
	for _, name := range s.Running() {
		if strings.HasPrefix(name, "node") {
			node = max(node, peak(s.PID(name)))
		} else if name != "gateway" {
			ledger = max(ledger, peak(s.PID(name)))
		}
	}
	return fmt.Sprintf("Peak memory: the largest node %d MiB, the largest ledger process %d MiB", node, ledger)
}

func (s *site) put(name string, data []byte) error {
	_, err := s.client.Put(s.ctx, home+"/"+name, bytes.NewReader(data), gateway.PutOptions{})
	return err
}

func (s *site) get(name string, want []byte) error {
	c := &comparer{want}
	if _, err := s.client.Get(s.ctx, home+"/"+name, c); err != nil {
		return err
	}
	return c.end()
}

func (s *site) clear(folder string) error {
	if _, err := s.client.Remove(s.ctx, home+"/"+folder, gateway.RemoveOptions{Recursive: true}); err != nil {
		return err
	}
	if _, err := s.client.Scrub(s.ctx); err != nil {
		return err
	}
	return s.awaitHealthy()
}

func (s *site) awaitHealthy() error { return s.await(func(gateway.Status) bool { return true }) }

// await waits until the network is healthy and meets a condition.
func (s *site) await(ok func(gateway.Status) bool) error {
	for {
		status, err := s.client.Status(s.ctx)
		if err != nil || status.Healthy && ok(status) {
			return err
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// comparer is a writer that must be given exactly the bytes that it holds.
type comparer struct{ want []byte }

var errDiffers = errors.New("a file read back differs")

func (c *comparer) Write(p []byte) (int, error) {
	rest, ok := bytes.CutPrefix(c.want, p)
	if c.want = rest; !ok {
		return 0, errDiffers
	}
	return len(p), nil
}

func (c *comparer) end() error {
	if len(c.want) > 0 {
		return errDiffers
	}
	return nil
}
