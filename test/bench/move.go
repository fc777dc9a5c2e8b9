package main

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/network"
)

// moves times the commands that change many files, on a channel with Fabric's own batch timeout.
func (r *run) moves() error {
	fmt.Print("\nmove, fabric ledger\n\n")
	return r.onNetwork(network.Options{Ledger: network.Fabric, BatchTimeout: 2 * time.Second}, func(s *site) error {
		const files = 200
		if _, err := s.client.CreateSpace(s.ctx, "kept", gateway.SpaceOptions{Keeping: gateway.Keeping{KeepDeleted: 3600}}); err != nil {
			return err
		}
		data := string(random(4 << 10))
		_, err := timed(s.ctx, files, files, func(i int) error {
			_, err := s.client.Put(s.ctx, fmt.Sprint("/kept/0/", i), strings.NewReader(data), gateway.PutOptions{})
			return err
		})
		if err != nil {
			return err
		}
		want := fmt.Sprint(files, " files")
		var times [3]samples
		for round := range s.rounds {
			from, to := fmt.Sprint("/kept/", round), fmt.Sprint("/kept/", round+1)
			for i, args := range [][]string{{"mv", from, to}, {"rm", "-r", to}, {"trash", "restore", "-r", to}} {
				if err := times[i].take(1, func(int) error { return s.expect(want, 1, args...) }); err != nil {
					return err
				}
			}
		}
		header("200 files, with a batch timeout of 2 s", "median", "slowest")
		for i, name := range []string{"`mv`", "`rm -r`", "`trash restore -r`"} {
			times[i].print(name)
		}
		return nil
	})
}

// expect runs a command, which must print a text so many times.
func (s *site) expect(text string, times int, args ...string) error {
	out, err := exec.CommandContext(s.ctx, s.program, append(args, "--dir", s.Dir())...).CombinedOutput()
	if err != nil {
		return fmt.Errorf("%q: %w: %.300s", args, err, out)
	}
	if found := strings.Count(string(out), text); found != times {
		return fmt.Errorf("%q printed %q %d times, not %d: %.300s", args, text, found, times, out)
	}
	return nil
}

// print gives a row with the median and the slowest.
func (s samples) print(name string) { row(name, ms(s.median()), ms(slices.Max(s))) }
