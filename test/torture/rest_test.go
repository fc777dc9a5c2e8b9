//go:build linux

package torture

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"syscall"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
)

// rest drives the gateway daemon.
type rest struct{ url, token string }

func newREST(r *run, member string) rest {
	return rest{r.GatewayURL() + "/v1", strings.TrimSpace(r.Run("token", "create", "--as", member))}
}

func (rest) name() string { return "the gateway" }

// call returns the body as far as it came. With no whole answer, the outcome is unknown.
func (g rest) call(ctx context.Context, method, route string, body []byte, header http.Header) (http.Header, []byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, g.url+route, bytes.NewReader(body))
	if err != nil {
		return nil, nil, err
	}
	request.Header = header
	header.Set("Authorization", "Bearer "+g.token)
	response, err := http.DefaultClient.Do(request)
	if errors.Is(err, syscall.ECONNREFUSED) { // the request was never sent
		return nil, nil, fault.New(fault.Unavailable, "%w", err)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", gateway.ErrUnknownOutcome, err)
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		err = fmt.Errorf("%w: %w", gateway.ErrUnknownOutcome, err)
	}
	if response.StatusCode < http.StatusMultipleChoices {
		return response.Header, data, err
	}
	var problem struct{ Error struct{ Kind, Reason string } }
	if json.Unmarshal(data, &problem) != nil || problem.Error.Reason == "unknown_outcome" {
		return nil, nil, fmt.Errorf("%w: %s", gateway.ErrUnknownOutcome, data)
	}
	return nil, nil, fault.New(fault.Kind(problem.Error.Kind), "%s", data)
}

func (g rest) put(ctx context.Context, path string, size int, _ gateway.PutOptions) (int, error) {
	var info gateway.Info
	_, data, err := g.call(ctx, http.MethodPut, "/files"+path, content(size), http.Header{})
	if err == nil {
		err = json.Unmarshal(data, &info)
	}
	return info.Version, err
}

func (g rest) get(ctx context.Context, path string, version int, rng *rand.Rand) (fetched, error) {
	route, header, tail := "/files"+path, http.Header{}, tailLength(rng)
	if version > 0 {
		route += fmt.Sprint("?version=", version)
	}
	if tail > 0 {
		header.Set("Range", fmt.Sprint("bytes=-", tail))
	}
	answer, data, err := g.call(ctx, http.MethodGet, route, nil, header)
	length := answer.Get("Content-Length")
	if _, total, partial := strings.Cut(answer.Get("Content-Range"), "/"); partial {
		length = total
	}
	// A header that is wrong or missing gives a version that the history cannot explain.
	size, _ := strconv.Atoi(length)
	version, _ = strconv.Atoi(answer.Get("X-DecStore-Version"))
	got := tailOf(size, version, tail)
	got.data = data
	return got, err
}

func (g rest) remove(ctx context.Context, path, _ string) error {
	_, _, err := g.call(ctx, http.MethodDelete, "/files"+path, nil, http.Header{})
	return err
}

func (g rest) rename(ctx context.Context, from, to string) error {
	_, _, err := g.call(ctx, http.MethodPost, "/move", fmt.Appendf(nil, `{"from": %q, "to": %q}`, from, to), http.Header{"Content-Type": {"application/json"}})
	return err
}
