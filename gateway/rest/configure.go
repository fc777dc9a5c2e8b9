package rest

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/decstore/decstore/gateway/internal/front"
	"github.com/decstore/decstore/internal/fault"
)

// configure sets up what the gateway does for people, and refuses settings that cannot work.
// It contacts no other server. listening is the URL of the gateway's port.
func (s *server) configure(cfg Config, listening string) (err error) {
	if s.url, err = publicURL(cfg, listening); err != nil {
		return err
	}
	if cfg.Authority != "" {
		s.issuer.Authority = cfg.Authority
		conn, err := s.dir.Connection()
		if err != nil {
			return err
		}
		if err := s.issuer.Check(conn.Org); err != nil {
			return err
		}
	}
	if cfg.signsIn() {
		if s.signOn, err = newSignOn(*cfg.SignIn, s.url, s.issuer); err != nil {
			return err
		}
	}
	if cfg.mails() {
		s.notifier, err = s.newNotifier(*cfg.Mail)
	}
	return err
}

func (cfg Config) signsIn() bool { return cfg.SignIn != nil && cfg.SignIn.Issuer != "" }

func (cfg Config) mails() bool { return cfg.Mail != nil && cfg.Mail.Server != "" }

// publicURL is empty if none is given and nothing needs one.
func publicURL(cfg Config, listening string) (string, error) {
	if cfg.URL != "" {
		u, err := url.Parse(cfg.URL)
		if err != nil || !front.IsSafeURL(u) || u.Scheme+"://"+u.Host != strings.TrimSuffix(cfg.URL, "/") {
			return "", fault.New(fault.Invalid, "--url must be https://HOST or https://HOST:PORT, with no path, not %.200q", cfg.URL)
		}
		return u.Scheme + "://" + u.Host, nil
	}
	if !cfg.signsIn() && !cfg.mails() {
		return "", nil
	}
	if u, err := url.Parse(listening); err != nil || !front.IsLoopback(u.Hostname()) {
		return "", fault.New(fault.Invalid, "off loopback, --oidc-issuer and --smtp need the gateway's --url, as in https://files.example.com")
	}
	return listening, nil
}

// urlFor returns the gateway's URL, or else the one that a request came to.
func (s *server) urlFor(r *http.Request) string {
	switch {
	case s.url != "":
		return s.url
	case r.TLS != nil:
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

// start begins the work that goes on beside the requests, until ctx ends.
func (s *server) start(ctx context.Context) {
	s.streams.stopping = ctx.Done()
	go s.keepIndex(ctx)
	if s.notifier != nil {
		go s.notifier.Run(ctx)
	}
	if s.signOn != nil {
		go s.tryProvider()
	}
}

// tryProvider tells the operator of a mistake before the first person meets it.
func (s *server) tryProvider() {
	if err := s.signOn.provider.Discover(); err != nil {
		s.log.Warn("nobody can sign in through the provider yet", "why", err.Error())
		return
	}
	s.log.Info("people can sign in", "issuer", s.signOn.provider.Issuer(), "redirect_uri", s.url+callbackPath)
}
