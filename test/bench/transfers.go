package main

import (
	"fmt"
	"os/exec"
	"strings"
	"time"
)

// store is either side of the comparison.
type store interface {
	put(name string, data []byte) error
	get(name string, want []byte) error
	clear(folder string) error
}

type transfer struct {
	name                string
	size, count, atOnce int
}

func (t transfer) rate(d time.Duration) string {
	if t.size < 1e6 {
		return fmt.Sprintf("%.0f/s", float64(t.count)/d.Seconds())
	}
	return fmt.Sprintf("%.0f MB/s", float64(t.size*t.count)/1e6/d.Seconds())
}

// transfers compares puts and gets with the S3 server. The sides take turns, and
// alternate in going first.
func transfers(s *site) error {
	sides, columns := []store{s}, []string{"case", "put", "get"}
	if s.s3 != "" {
		peer, err := dialS3(s.ctx, s.s3)
		if err != nil {
			return err
		}
		defer peer.close()
		sides, columns = append(sides, peer), []string{"case", "put", "peer", "ratio", "get", "peer", "ratio"}
	}
	header(columns...)
	for _, t := range []transfer{
		{"10 MB files, 1 at a time", 10e6, 40, 1},
		{"10 MB files, 8 at a time", 10e6, 48, 8},
		{"one 1 GiB file", 1 << 30, 1, 1},
		{"64 KiB files, 32 at a time", 64 << 10, 3000, 32},
	} {
		if !strings.Contains(t.name, s.cases) {
			continue
		}
		data, times := random(t.size), make([][2]samples, len(sides))
		for turn := range s.rounds * len(sides) {
			side := (turn + turn/len(sides)) % len(sides)
			if err := t.round(s, sides[side], data, &times[side]); err != nil {
				return err
			}
		}
		cells := []string{t.name}
		for op := range 2 {
			ours := times[0][op].median()
			if cells = append(cells, t.rate(ours)); len(sides) > 1 {
				cells = append(cells, t.rate(times[1][op].median()), ratio(times[1][op].median(), ours))
			}
		}
		row(cells...)
	}
	fmt.Print("\n", s.peaks())
	if s.s3PID != 0 {
		fmt.Printf(", the peer %d MiB", peak(s.s3PID))
	}
	fmt.Println(".")
	return nil
}

func (t transfer) round(s *site, side store, data []byte, times *[2]samples) error {
	for i, op := range []func(string, []byte) error{side.put, side.get} {
		settle()
		took, err := timed(s.ctx, t.count, t.atOnce, func(i int) error { return op(fmt.Sprint("round/", i), data) })
		if err != nil {
			return err
		}
		times[i] = append(times[i], took)
	}
	return side.clear("round")
}

// settle keeps one turn from paying for the writes and deletions of the one before.
func settle() {
	_ = exec.Command("sync").Run()
	time.Sleep(500 * time.Millisecond)
}
