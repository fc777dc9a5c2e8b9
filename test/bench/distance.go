package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/decstore/decstore/gateway"
)

const distant = 40 * time.Millisecond

// distance compares a client that is 40 ms from the ledger and the nodes with one that is next
// to them, through the same relays.
func distance(f *far) error {
	api, err := f.startGateway()
	if err != nil {
		return err
	}
	small := random(4 << 10)
	commands, err := newCommandLine(f.site, f.folder, small)
	if err != nil {
		return err
	}
	commands.keeps = true
	header("4 KiB", "at 0 ms", "at 40 ms", "round trips")
	for _, side := range []struct {
		name  string
		store store
	}{{"the command line", commands}, {"a running gateway", api}} {
		one := transfer{size: len(small), count: 1, atOnce: 1}
		times, err := f.atBothDistances(f.rounds, func(times *putsAndGets) error { return one.round(f.site, side.store, small, times) })
		if err != nil {
			return err
		}
		for op, name := range []string{"put", "get"} {
			near, away := times[0][op].median(), times[1][op].median()
			row(name+" from "+side.name, ms(near), ms(away), fmt.Sprintf("%.1f", float64(away-near)/float64(distant)))
		}
	}
	fmt.Println()
	return f.largeAtBothDistances()
}

// atBothDistances makes one transfer that is not counted, and then lets the distances take turns.
func (f *far) atBothDistances(rounds int, transfer func(*putsAndGets) error) (times [2]putsAndGets, err error) {
	if err := transfer(new(putsAndGets)); err != nil {
		return times, err
	}
	defer f.setDistance(0)
	for turn := range inTurns(2, rounds) {
		f.setDistance(time.Duration(turn) * distant)
		if err := transfer(&times[turn]); err != nil {
			return times, err
		}
	}
	return times, nil
}

// runUp is the part of a large transfer before it counts as started.
const runUp = 128 << 20

func (f *far) largeAtBothDistances() error {
	s, err := f.connect()
	if err != nil {
		return err
	}
	defer s.client.Close()
	data := random(large.size)
	times, err := f.atBothDistances(f.rounds, func(times *putsAndGets) error { return s.onceStarted(data, times) })
	if err != nil {
		return err
	}
	counted := transfer{size: large.size - runUp, count: 1}
	header("1 GiB, from its 128th MiB until the call returns", "at 0 ms", "at 40 ms", "ratio")
	for op, name := range []string{"put", "get"} {
		near, away := times[0][op].median(), times[1][op].median()
		row(name, counted.rate(near), counted.rate(away), ratio(near, away))
	}
	return nil
}

func (s *site) onceStarted(data []byte, times *putsAndGets) error {
	const path = home + "/round/large"
	var put, get stopwatch
	settle()
	if _, err := s.client.Put(s.ctx, path, io.TeeReader(bytes.NewReader(data), &put), gateway.PutOptions{Size: int64(len(data))}); err != nil {
		return err
	}
	times[0] = append(times[0], time.Since(put.started))
	settle()
	c := &comparer{data}
	if _, err := s.client.Get(s.ctx, path, io.MultiWriter(c, &get)); err != nil {
		return err
	}
	times[1] = append(times[1], time.Since(get.started))
	return errors.Join(c.end(), s.clear("round"))
}

// stopwatch starts once runUp bytes have been written to it.
type stopwatch struct {
	bytes   int
	started time.Time
}

func (w *stopwatch) Write(p []byte) (int, error) {
	if w.bytes < runUp {
		w.started = time.Now()
	}
	w.bytes += len(p)
	return len(p), nil
}
