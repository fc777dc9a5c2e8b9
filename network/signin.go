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
	if opts.SignIn == nil && opts.Mail == nil {
		return nil
	}
	if err := l.checkGateway(opts); err != nil {
		return err
	}
	if opts.SignIn != nil {
		if l.s.SignInFlags, err = l.signInFlags(*opts.SignIn); err != nil {
			return err
		}
	}
	if opts.Mail != nil {
		if l.s.MailFlags, err = l.mailFlags(*opts.Mail); err != nil {
			return err
		}
	}
	return l.procs.Stop(gatewayProcess)
}

// checkGateway comes before anything is stored, so that a mistake leaves the old settings whole.
func (l *Local) checkGateway(opts Options) (err error) {
	if opts.SignIn != nil && opts.SignIn.Issuer != "" {
		err = opts.SignIn.Check(l.Orgs()...)
	}
	if err == nil && opts.Mail != nil && opts.Mail.Server != "" {
		err = opts.Mail.Check()
	}
	return err
}

func (l *Local) mailFlags(m rest.Mail) ([]string, error) {
	if m.Server == "" {
		return l.keepSecret("smtp-password", "")
	}
	flags := []string{"--smtp=" + m.Server, "--mail-from=" + m.From}
	if m.Every != 0 {
		flags = append(flags, "--mail-every="+m.Every.String())
	}
	secret, err := l.keepSecret("smtp-password", m.Password)
	return append(flags, secret...), err
}

func (l *Local) signInFlags(s rest.SignIn) ([]string, error) {
	if s.Issuer == "" {
		return l.keepSecret("oidc-secret", "")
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
