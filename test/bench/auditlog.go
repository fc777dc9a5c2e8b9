package main

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/units"
)

var entryCount = flag.Int("entries", 1_000_000, "in the audit part, how many entries to log")

// rareEntries is how many entries the rare member makes, spread evenly, so that no part of the log lacks them.
const rareEntries = 250

// auditAtScale times queries of a long audit log, with its index and without.
func auditAtScale(s *site) error {
	start := time.Now()
	since, until, inPeriod, err := s.fillLog(*entryCount)
	if err != nil {
		return err
	}
	log.Printf("The set-up took %.0f s.", time.Since(start).Seconds())
	token, err := s.CreateToken(user)
	if err != nil {
		return err
	}
	queries := []struct {
		name    string
		entries int
		filter  []string // pairs of a flag and its value
	}{
		{"by member, spread over the log", rareEntries, []string{"member", "user2@org1", "action", "put"}},
		{"by path: one file", 1, []string{"path", home + "/" + loggedName(*entryCount/2)}},
		{"by path: a folder, spread over the log", rareEntries, []string{"path", home + "/rare", "action", "put"}},
		{"by time, in the middle", inPeriod, []string{"since", since, "until", until, "action", "put"}},
	}
	index := filepath.Join(s.Dir(), "cache", "audit-v1")
	header(fmt.Sprintf("in %d entries", *entryCount), "found", "`audit log`, median", "slowest", "REST, median", "with the index deleted")
	for i, q := range queries {
		args := []string{"--json", "audit", "log"}
		route := "audit/log?order=newest&limit=1000"
		for pair := range slices.Chunk(q.filter, 2) {
			args = append(args, "--"+pair[0], pair[1])
			route += "&" + pair[0] + "=" + url.QueryEscape(pair[1])
		}
		var unindexed, command, rest samples
		query := func(int) error { return s.expect(`"tx"`, q.entries, args...) }
		without := ""
		if i == 0 { // it reads every block, whatever it asks
			if err := errors.Join(os.RemoveAll(index), unindexed.take(1, query)); err != nil {
				return err
			}
			without = ms(unindexed[0])
		}
		if err := command.take(s.rounds, query); err != nil {
			return err
		}
		if err := rest.take(s.rounds, func(int) error { return s.expectREST(token, route, `"tx"`, q.entries) }); err != nil {
			return err
		}
		row(q.name, fmt.Sprint(q.entries), ms(command.median()), ms(slices.Max(command)), ms(rest.median()), without)
	}
	size, err := folderSize(index)
	fmt.Printf("\nThe index takes %s.\n", units.FormatSize(size))
	return err
}

func loggedName(i int) string { return fmt.Sprintf("matter-%d/letter-%d.pdf", i/1000, i) }

// fillLog puts empty files. It returns a period in the middle, and how many puts are in it.
func (s *site) fillLog(entries int) (since, until string, inPeriod int, err error) {
	if err := s.client.Grant(s.ctx, home, "user2@org1", gateway.Write, gateway.GrantOptions{}); err != nil {
		return "", "", 0, err
	}
	rare, err := gateway.Connect(s.ctx, s.Dir(), "user2@org1")
	if err != nil {
		return "", "", 0, err
	}
	defer rare.Close()
	// The log has times to the millisecond, so a pause keeps puts off the ends of the period.
	mark := func() string {
		time.Sleep(2 * time.Millisecond)
		defer time.Sleep(2 * time.Millisecond)
		return time.Now().Format(time.RFC3339Nano)
	}
	put := func(from, to int) error {
		_, err := timed(s.ctx, to-from, 1024, func(i int) error { return s.put(loggedName(from+i), nil) })
		return err
	}
	for step := range rareEntries {
		from, to := entries*step/rareEntries, entries*(step+1)/rareEntries
		if step == rareEntries/2 {
			inPeriod = min(to-from, 500)
			since = mark()
			if err := put(from, from+inPeriod); err != nil {
				return "", "", 0, err
			}
			until = mark()
			from += inPeriod
		}
		if err := put(from, to); err != nil {
			return "", "", 0, err
		}
		if _, err := rare.Put(s.ctx, fmt.Sprint(home, "/rare/", step), strings.NewReader(""), gateway.PutOptions{}); err != nil {
			return "", "", 0, err
		}
	}
	return since, until, inPeriod, nil
}

func folderSize(dir string) (size int64, err error) {
	err = filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			size += info.Size()
		}
		return err
	})
	return size, err
}
