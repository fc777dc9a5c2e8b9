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
