package main

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/decstore/decstore/gateway"
)

// scale compares a folder of 10,000 files of 4 KiB with one of 100,000. Each has a
// network of its own, and they take turns, so that a change in the machine's speed
// does not pass for growth.
func scale(large *site) error {
	return large.onNewNetwork(func(small *site) error {
		var ops [2][3]func(int) error
		for side, s := range []*site{small, large} {
			var err error
			if ops[side], err = s.fill([]int{10_000, 100_000}[side]); err != nil {
				return err
			}
		}
		var times [2][3]samples
		for turn := range 2 * large.rounds {
			settle()
			side := (turn + turn/2) % 2
			for i, count := range []int{100, 100, 10} {
				if err := times[side][i].take(count, ops[side][i]); err != nil {
					return err
				}
			}
		}
		header("median time of", "at 10,000 files", "at 100,000", "growth")
		for i, what := range []string{"a put", "a get", "a listing's first page"} {
			few, many := times[0][i].median(), times[1][i].median()
			row(what, ms(few), ms(many), ratio(many, few))
		}
		fmt.Printf("\n%s.\n", large.peaks())
		return large.restart()
	})
}

// fill stores a folder of files, and returns a put, a get and a listing in it.
func (s *site) fill(files int) ([3]func(int) error, error) {
	data := random(4 << 10)
	name := func(i int) string { return fmt.Sprint("many/", i) }
	_, err := timed(s.ctx, files, 256, func(i int) error { return s.put(name(i), data) })
	return [3]func(int) error{
		func(i int) error { return s.put(name(files+i), data) },
		func(int) error { return s.get(name(rand.IntN(files)), data) },
		func(int) error {
			_, err := s.client.List(s.ctx, home+"/many", gateway.ListOptions{})
			return err
		},
	}, err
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
