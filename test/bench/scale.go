package main

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/decstore/decstore/gateway"
)

// scale compares one folder of 10,000 files of 4 KiB with the same at 100,000.
func scale(s *site) error {
	data, stored := random(4<<10), 0
	name := func(i int) string { return fmt.Sprint("many/", i) }
	names := []string{"a put", "a get", "a listing's first page"}
	ops := []func(int) error{
		func(int) error { stored++; return s.put(name(stored-1), data) },
		func(int) error { return s.get(name(rand.IntN(stored)), data) },
		func(int) error {
			_, err := s.client.List(s.ctx, home+"/many", gateway.ListOptions{})
			return err
		},
	}
	var medians [2][3]time.Duration
	for step, files := range []int{10_000, 100_000} {
		if _, err := timed(s.ctx, files-stored, 256, func(i int) error { return s.put(name(stored+i), data) }); err != nil {
			return err
		}
		stored = files
		var times [3]samples
		for range s.rounds {
			settle()
			for i, count := range []int{100, 100, 10} {
				if err := times[i].take(count, ops[i]); err != nil {
					return err
				}
				medians[step][i] = times[i].median()
			}
		}
	}
	header("median time of", "at 10,000 files", "at 100,000", "growth")
	for i, what := range names {
		row(what, ms(medians[0][i]), ms(medians[1][i]), ratio(medians[1][i], medians[0][i]))
	}
	fmt.Printf("\n%s.\n", s.peaks())
	return s.restart()
}

func (s *site) restart() error {
	node, err := s.fullestNode()
	if err != nil {
		return err
	}
	if err := s.StopNode(node.ID); err != nil {
		return err
	}
	start := time.Now()
	if err := s.StartNode(s.ctx, node.ID); err != nil {
		return err
	}
	serving := time.Since(start)
	if err := s.await(func(gateway.Status) bool { return true }); err != nil {
		return err
	}
	fmt.Printf("Restarted, the fullest node serves after %s, has compared its disks with the ledger after %s, and peaks at %d MiB.\n",
		ms(serving), ms(time.Since(start)), peak(s.PID(node.ID)))
	return nil
}
