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

var (
	medium     = transfer{"10 MB files, 1 at a time", 10e6, 40, 1}
	manyMedium = transfer{"10 MB files, 8 at a time", 10e6, 48, 8}
	large      = transfer{"one 1 GiB file", 1 << 30, 1, 1}
	manySmall  = transfer{"64 KiB files, 32 at a time", 64 << 10, 3000, 32}
)

// putsAndGets is the times of one side's turns.
type putsAndGets [2]samples

// transfers compares puts and gets with those of the S3 server: by the command line, by the
// Go client and through DecStore's own S3 API.
func transfers(s *site) error {
	var peer *s3
	columns := []string{"case", "put", "get"}
	if s.s3 != "" {
		var err error
		if peer, err = dialPeer(s.ctx, s.s3); err != nil {
			return err
		}
		defer peer.close()
		columns = []string{"case", "put", "peer", "ratio", "get", "peer", "ratio"}
	}
	api, err := s.dialOwnS3()
	if err != nil {
		return err
	}
	files, err := newLocalFiles(s.run, random(large.size))
	if err != nil {
		return err
	}
	header(columns...)
	for _, way := range []struct {
		name         string
		ours, theirs store
		cases        []transfer
	}{
		{"command line", commandLine{localFiles: files, site: s, folder: s.Dir()}, curl{files, peer}, []transfer{large}},
		{"Go client", s, peer, []transfer{medium, manyMedium, large, manySmall}},
		{"S3 API", api, peer, []transfer{medium, manySmall}},
	} {
		sides := []store{way.ours}
		if peer != nil {
			sides = append(sides, way.theirs)
		}
		for _, t := range way.cases {
			t.name = way.name + ": " + t.name
			if !strings.Contains(t.name, s.cases) {
				continue
			}
			if err := t.compare(s, sides, files.data[:t.size]); err != nil {
				return err
			}
		}
	}
	fmt.Printf("\n%s, the gateway %d MiB", s.peaks(), peak(s.PID("gateway")))
	if s.s3PID != 0 {
		fmt.Printf(", the peer %d MiB", peak(s.s3PID))
	}
	fmt.Println(".")
	return nil
}

// compare prints one row.
func (t transfer) compare(s *site, sides []store, data []byte) error {
	times := make([]putsAndGets, len(sides))
	for side := range inTurns(len(sides), s.rounds) {
		if err := t.round(s, sides[side], data, &times[side]); err != nil {
			return err
		}
	}
	cells := []string{t.name}
	for op := range 2 {
		ours := times[0][op].median()
		cells = append(cells, t.rate(ours))
		if len(sides) > 1 {
			theirs := times[1][op].median()
			cells = append(cells, t.rate(theirs), ratio(theirs, ours))
		}
	}
	row(cells...)
	return nil
}

func (t transfer) round(s *site, side store, data []byte, times *putsAndGets) error {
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
