package fabric

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"strings"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
)

// Leader returns the process name of the orderer that leads the network in dir.
// During an election its error is of kind Unavailable.
func Leader(ctx context.Context, dir string) (string, error) {
	p, err := readPlan(dir)
	if err != nil {
		return "", err
	}
	return p.leader(ctx)
}

func (p plan) leader(ctx context.Context) (string, error) {
	// A suspended orderer accepts the connection and never answers.
	client := &http.Client{Timeout: 2 * time.Second, Transport: &http.Transport{DisableKeepAlives: true, DisableCompression: true}}
	leads := fmt.Appendf(nil, "\nconsensus_etcdraft_is_leader{channel=%q} 1\n", p.Channel)
	for _, o := range p.Orderers {
		metrics, err := call(ctx, client, http.MethodGet, "http://"+o.MetricsAddress()+"/metrics", "", nil)
		if err == nil && bytes.Contains(metrics, leads) {
			return o.Process, nil
		}
	}
	return "", fault.New(fault.Unavailable, "no orderer leads channel %s", p.Channel)
}

// ordererAdmin is a client of the orderers' channel participation API.
type ordererAdmin struct {
	client  *http.Client
	channel string
}

func (n *network) ordererAdmin() (ordererAdmin, error) {
	id, err := pki.LoadMSP(n.path("ordering-ca"), ordererOrg)
	if err != nil {
		return ordererAdmin{}, err
	}
	ca := &pki.CA{Identity: *id}
	if id, err = ca.Issue("fabric-admin", pki.Admin, time.Now().Add(time.Hour)); err != nil {
		return ordererAdmin{}, err
	}
	transport := &http.Transport{TLSClientConfig: clientTLS(ca, id), DisableKeepAlives: true}
	return ordererAdmin{&http.Client{Transport: transport}, n.Channel}, nil
}

func channelsURL(o ordererPlan) string {
	return "https://" + o.AdminAddress() + "/participation/v1/channels"
}

// height returns the number of blocks that an orderer has.
func (a ordererAdmin) height(ctx context.Context, o ordererPlan) (uint64, error) {
	body, err := call(ctx, a.client, http.MethodGet, channelsURL(o)+"/"+a.channel, "", nil)
	if err != nil {
		return 0, err
	}
	var info struct {
		Height uint64 `json:"height"`
	}
	err = json.Unmarshal(body, &info)
	return info.Height, err
}

// join gives an orderer the genesis block.
func (a ordererAdmin) join(ctx context.Context, o ordererPlan, genesis []byte) error {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	part, err := form.CreateFormFile("config-block", genesisFile)
	if err != nil {
		return err
	}
	_, err = part.Write(genesis)
	if err := errors.Join(err, form.Close()); err != nil {
		return err
	}
	_, err = call(ctx, a.client, http.MethodPost, channelsURL(o), form.FormDataContentType(), &body)
	return err
}

func call(ctx context.Context, client *http.Client, method, url, contentType string, body io.Reader) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, url, body)
	if err != nil {
		return nil, err
	}
	if body != nil {
		request.Header.Set("Content-Type", contentType)
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode < http.StatusMultipleChoices {
		return answer, err
	}
	kind := fault.Unavailable
	if response.StatusCode == http.StatusNotFound {
		kind = fault.NotFound
	}
	return nil, fault.New(kind, "%s: %s: %s", url, response.Status, strings.TrimSpace(string(answer)))
}
