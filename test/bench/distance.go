package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/decstore/decstore/gateway/rest"
	"github.com/decstore/decstore/internal/proc"
)

const distant = 40 * time.Millisecond

// distance compares a client that is 40 ms from the ledger and the nodes with one that is next
// to them, through the same relays.
func distance(f *far) error {
	gateway, err := f.startGateway()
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
	}{{"the command line", commands}, {"a running gateway", gateway}} {
		times, err := f.atBothDistances(transfer{size: len(small), count: 1, atOnce: 1}, side.store, small, 3*f.rounds)
		if err != nil {
			return err
		}
		for op, name := range []string{"put", "get"} {
			near, away := times[0][op].median(), times[1][op].median()
			row(name+" from "+side.name, ms(near), ms(away), fmt.Sprintf("%.1f", float64(away-near)/float64(distant)))
		}
	}
	client, err := f.connect()
	if err != nil {
		return err
	}
	defer client.client.Close()
	times, err := f.atBothDistances(large, client, random(large.size), f.rounds)
	if err != nil {
		return err
	}
	fmt.Println()
	header("1 GiB, by a client that is connected", "at 0 ms", "at 40 ms", "ratio")
	for op, name := range []string{"put", "get"} {
		near, away := times[0][op].median(), times[1][op].median()
		row(name, large.rate(near), large.rate(away), ratio(near, away))
	}
	return nil
}

// atBothDistances makes one transfer that is not counted, and then lets the distances take turns.
func (f *far) atBothDistances(t transfer, side store, data []byte, rounds int) (times [2]putsAndGets, err error) {
	if err := t.round(f.site, side, data, new(putsAndGets)); err != nil {
		return times, err
	}
	defer f.setDistance(0)
	for turn := range inTurns(2, rounds) {
		f.setDistance(time.Duration(turn) * distant)
		if err := t.round(f.site, side, data, &times[turn]); err != nil {
			return times, err
		}
	}
	return times, nil
}

// restAPI is a gateway in the far folder, called from its own machine.
type restAPI struct {
	*run
	url, token string
}

func (f *far) startGateway() (*restAPI, error) {
	const name = "far-gateway"
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	token, _, err := rest.Tokens(f.folder).Create(user, "benchmark", time.Hour)
	if err != nil {
		return nil, err
	}
	if err := f.start(name, "gateway", "run", "--listen", address, "--dir", f.folder); err != nil {
		return nil, err
	}
	api := &restAPI{run: f.run, url: "http://" + address, token: token}
	return api, proc.Group{Dir: f.Dir()}.Await(f.ctx, name, func() error { return api.call(http.MethodGet, "/v1/me", nil, io.Discard) })
}

func (a *restAPI) call(method, path string, body []byte, answer io.Writer) error {
	request, err := http.NewRequestWithContext(a.ctx, method, a.url+path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+a.token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("%s %s: %s", method, path, response.Status)
	}
	_, err = io.Copy(answer, response.Body)
	return err
}

// clear removes nothing. A removal closes a generation, which would cost the next put two more round trips.
func (a *restAPI) clear(string) error { return nil }

func (a *restAPI) put(name string, data []byte) error {
	return a.call(http.MethodPut, "/v1/files"+home+"/"+name, data, io.Discard)
}

func (a *restAPI) get(name string, want []byte) error {
	c := &comparer{want}
	if err := a.call(http.MethodGet, "/v1/files"+home+"/"+name, nil, c); err != nil {
		return err
	}
	return c.end()
}
