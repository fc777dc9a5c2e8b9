package network

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/decstore/decstore/gateway/rest"
	"github.com/decstore/decstore/internal/durable"
)

// configureGateway turns new settings into the flags that the gateway starts with from now
// on. It stops a gateway that is running, so that Up starts it again.
func (l *Local) configureGateway(opts Options) (err error) {
	if opts.SignIn == nil {
		return nil
	}
	if l.s.SignInFlags, err = l.signInFlags(*opts.SignIn); err != nil {
		return err
	}
	return l.procs.Stop(gatewayProcess)
}

func (l *Local) signInFlags(s rest.SignIn) ([]string, error) {
	if s.Issuer == "" {
		return l.keepSecret("oidc-secret", "")
	}
	if err := s.Check(l.Orgs()...); err != nil {
		return nil, err
	}
	flags := []string{"--oidc-issuer=" + s.Issuer, "--oidc-client-id=" + s.ClientID}
	for _, scope := range s.Scopes {
		flags = append(flags, "--oidc-scope="+scope)
	}
	for _, rule := range s.Allow {
		flags = append(flags, "--oidc-allow="+rule)
	}
	secret, err := l.keepSecret("oidc-secret", s.ClientSecret)
	return append(flags, secret...), err
}

// keepSecret stores a secret in the folder, where a backup finds it, and returns the flag
// that names its file. The path is relative, as the folder may be restored elsewhere.
func (l *Local) keepSecret(name, secret string) (flags []string, err error) {
	file := filepath.Join("secrets", name)
	if secret != "" {
		return []string{"--" + name + "-file=" + file}, durable.WriteFile(l.dir.Path(file), []byte(secret+"\n"))
	}
	if err := os.Remove(l.dir.Path(file)); !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return nil, nil
}
