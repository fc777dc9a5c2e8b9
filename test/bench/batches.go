package main

import (
	"bytes"
	"fmt"
	"time"

	"github.com/decstore/decstore/network"
)

const stockBatchTimeout = 2 * time.Second

// batches compares a large put on two Fabric networks: the site's, with a batch timeout of 5 ms,
// and one with Fabric's own 2 s.
func batches(quick *site) error {
	return quick.onNetwork(network.Options{Ledger: network.Fabric, BatchTimeout: stockBatchTimeout}, func(stock *site) error {
		data := random(large.size)
		files, err := newLocalFiles(quick.run, data)
		if err != nil {
			return err
		}
		var times [2][2]samples // by network, then from a file and from a pipe
		for turn := range inTurns(2, quick.rounds) {
			s := []*site{quick, stock}[turn]
			if err := fromFileAndPipe(commandLine{localFiles: files, site: s, folder: s.Dir()}, &times[turn]); err != nil {
				return err
			}
		}
		header("`put` of 1 GiB", "at 5 ms", "at 2 s", "1.3 times the first, plus 6 s")
		for i, name := range []string{"from a file", "from a pipe"} {
			base := times[0][i].median()
			row(name, seconds(base), seconds(times[1][i].median()), seconds(base*13/10+6*time.Second))
		}
		return nil
	})
}

func fromFileAndPipe(c commandLine, times *[2]samples) error {
	const name = "round/large"
	for i, put := range []func(int) error{
		func(int) error { return c.put(name, nil) },
		func(int) error { return c.decstore(bytes.NewReader(c.data), "put", "-", home+"/"+name) },
	} {
		settle()
		if err := times[i].take(1, put); err != nil {
			return err
		}
		if err := c.site.get(name, c.data); err != nil {
			return err
		}
		if err := c.site.clear("round"); err != nil {
			return err
		}
	}
	return nil
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.1f s", d.Seconds()) }
