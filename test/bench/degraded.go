package main

import (
	"maps"
	"slices"
	"time"

	"golang.org/x/time/rate"
)

// degraded compares a large get from a healthy network with one in which the node that it needs
// most is slow or down. Each get is by a new client, which knows nothing of the node.
func degraded(f *far) error {
	const name = "large"
	data := random(large.size)
	if err := f.put(name, data); err != nil {
		return err
	}
	node, err := f.mostRead(name)
	if err != nil {
		return err
	}
	link := f.relays[node]
	cases := []struct {
		name  string
		begin func()
		times samples
	}{
		{name: "healthy", begin: func() {}},
		{name: "200 ms away", begin: func() { link.set(200*time.Millisecond, rate.Inf) }},
		{name: "limited to 50 MB/s", begin: func() { link.set(0, 50e6) }},
		{name: "limited to 2 MB/s", begin: func() { link.set(0, 2e6) }},
		{name: "silent", begin: func() { link.set(time.Minute, rate.Inf) }},
		{name: "down", begin: func() { link.down.Store(true) }},
	}
	for turn := range inTurns(len(cases), f.rounds) {
		client, err := f.connect()
		if err != nil {
			return err
		}
		settle()
		cases[turn].begin()
		err = cases[turn].times.take(1, func(int) error { return client.get(name, data) })
		_ = client.client.Close()
		link.set(0, rate.Inf)
		link.down.Store(false)
		if err != nil {
			return err
		}
	}
	header("a get of 1 GiB, with one node", "rate", "ratio")
	for _, c := range cases {
		row(c.name, large.rate(c.times.median()), ratio(cases[0].times.median(), c.times.median()))
	}
	return nil
}

// mostRead returns the node that has the most of a file's data disks.
func (f *far) mostRead(name string) (string, error) {
	info, err := f.client.Stat(f.ctx, home+"/"+name)
	if err != nil {
		return "", err
	}
	status, err := f.client.Status(f.ctx)
	if err != nil {
		return "", err
	}
	disks := map[string]int{}
	for _, cluster := range status.Clusters {
		if !slices.Contains(info.Clusters, cluster.ID) {
			continue
		}
		for _, disk := range cluster.Disks {
			if !disk.Parity {
				disks[disk.Node]++
			}
		}
	}
	return slices.MaxFunc(slices.Sorted(maps.Keys(disks)), func(a, b string) int { return disks[a] - disks[b] }), nil
}
