package openid

import (
	"net/http"
	"net/url"
	"time"

	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/internal/fault"
)

const (
	requestTimeout = 15 * time.Second
	maxAnswer      = 1 << 20
	maxConnections = 32
	maxIssuer      = 1024
)

// CheckIssuer refuses what cannot be a provider's URL.
func CheckIssuer(issuer string) error {
	u, err := url.Parse(issuer)
	if err != nil || len(issuer) > maxIssuer || u.User != nil || u.RawQuery != "" || u.Fragment != "" {
		return fault.New(fault.Invalid, "the issuer must be a URL with no user, query or fragment, as in https://login.example.com")
	}
	return checkEndpoint(issuer)
}

// checkEndpoint allows plain HTTP only on loopback.
func checkEndpoint(endpoint string) error {
	u, err := url.Parse(endpoint)
	if err != nil || !front.IsSafeURL(u) {
		return fault.New(fault.Invalid, "%.200q is not an https URL", endpoint)
	}
	return nil
}

// guarded keeps secrets off plain HTTP, also after a redirect, and bounds every answer.
type guarded struct{ next http.RoundTripper }

func (g guarded) RoundTrip(r *http.Request) (*http.Response, error) {
	if err := checkEndpoint(r.URL.String()); err != nil {
		return nil, err
	}
	response, err := g.next.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	response.Body = http.MaxBytesReader(nil, response.Body, maxAnswer)
	return response, nil
}

func newClient() *http.Client {
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, MaxConnsPerHost: maxConnections, IdleConnTimeout: time.Minute}
	return &http.Client{Transport: guarded{transport}, Timeout: requestTimeout}
}
