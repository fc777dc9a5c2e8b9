package main

import (
	"cmp"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway/rest"
	"github.com/decstore/decstore/internal/ops"
	"github.com/decstore/decstore/internal/units"
)

// gatewayMemory is a soft limit. Transfers' buffers are bounded below it, and it
// keeps their garbage from doubling the heap.
const gatewayMemory = 256 << 20

func gatewayCommand(a *app) *cobra.Command {
	var cfg rest.Config
	var signIn signInFlags
	var mail mailFlags
	run := &cobra.Command{
		Use: "run --listen ADDRESS", Short: "Serve the REST API and the web console",
		Long: `Serve the REST API and the web console, for the members whose identities are in
--dir. The gateway holds their keys, so each organisation runs its own. Callers
need a token from ` + "`decstore token create`" + `, or sign in with the organisation's
OpenID Connect provider. Off loopback it needs TLS.`,
		Example: `  decstore gateway run --listen 127.0.0.1:8080 --s3-listen 127.0.0.1:9000
  decstore gateway run --listen :443 --tls-cert cert.pem --tls-key key.pem --metrics 127.0.0.1:9100`,
		Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			err := cmp.Or(require(cmd, "listen"), positive(cmd, "max-transfers", cfg.Transfers),
				positive(cmd, "idle-timeout", cfg.IdleTimeout), positive(cmd, "min-rate", cfg.MinRate))
			if err != nil {
				return err
			}
			if cfg.SignIn, err = signIn.settings(cmd); err != nil {
				return err
			}
			if cfg.Mail, err = mail.settings(cmd); err != nil {
				return err
			}
			if os.Getenv("GOMEMLIMIT") == "" {
				debug.SetMemoryLimit(gatewayMemory)
			}
			cfg.Dir, cfg.Logger = a.dir, ops.Logger("gateway")
			return rest.Run(cmd.Context(), cfg)
		},
	}
	flags := run.Flags()
	flags.StringVar(&cfg.Listen, "listen", "", "the `address` to serve on, as HOST:PORT")
	flags.StringVar(&cfg.S3Listen, "s3-listen", "", "also serve the S3 API on this `address`, under the same certificate")
	flags.StringVar(&cfg.S3Domain, "s3-domain", "", "also take BUCKET.`DOMAIN` as the host of a bucket")
	flags.StringVar(&cfg.CertFile, "tls-cert", "", "the `file` of the certificate chain, in PEM")
	flags.StringVar(&cfg.KeyFile, "tls-key", "", "the `file` of its key, in PEM")
	flags.IntVar(&cfg.Transfers, "max-transfers", 0, "how many uploads, downloads and audits may run at once (default 128)")
	flags.Var((*units.Duration)(&cfg.IdleTimeout), "idle-timeout", "how long a caller may stall, or fall behind --min-rate (default 30s)")
	flags.Var((*units.Size)(&cfg.MinRate), "min-rate", "the least that a transfer must move in a second (default 16KiB)")
	flags.StringVar(&cfg.URL, "url", "", "the `URL` at which people reach the gateway")
	flags.StringVar(&cfg.Authority, "authority", "", "a `folder` with the certificate and key of the organisation's authority, to enrol new members")
	signIn.add(run)
	mail.add(run)
	metricsFlag(run, &cfg.Metrics)
	return group("gateway", "Serve the REST API and the web console", run)
}
