package network

import (
	"slices"
	"time"

	"github.com/decstore/decstore/gateway/rest"
)

const (
	gatewayProcess = "gateway"
	signInLife     = 24 * time.Hour
)

// startGateway does not wait for it. It connects to nothing until it is asked.
func (l *Local) startGateway() error {
	if err := l.chooseS3Address(); err != nil {
		return err
	}
	address, err := l.stableAddress(gatewayProcess, l.s.Gateway)
	if err != nil {
		return err
	}
	if address != l.s.Gateway {
		l.s.Gateway = address
		if err := l.save(); err != nil {
			return err
		}
	}
	args := []string{"gateway", "run", "--listen", address, "--s3-listen", l.s.S3, "--metrics", anyPort}
	return l.start(gatewayProcess, slices.Concat(args, l.s.SignInFlags, l.s.MailFlags)...)
}

// GatewayURL returns where the REST API and the console are served, with no slash
// at the end. It stays the same across restarts, unless another program takes the port.
func (l *Local) GatewayURL() string {
	if l.s.Gateway == "" {
		return ""
	}
	return "http://" + l.s.Gateway
}

// CreateToken returns a new bearer token for a member, valid for a day.
func (l *Local) CreateToken(member string) (string, error) {
	secret, _, err := rest.Tokens(l.Dir()).Create(member, "sign-in", signInLife)
	return secret, err
}

// SignInLink returns a link that opens the console as a member, valid for a day.
func (l *Local) SignInLink(member string) (string, error) {
	secret, err := l.CreateToken(member)
	return rest.SignInLink(l.GatewayURL(), secret), err
}
