package fabric

import (
	"bytes"
	"embed"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"text/template"

	"github.com/decstore/decstore/internal/durable"
)

//go:embed templates
var templates embed.FS

// builderScripts are a peer's external builder. For chaincode as a service it has
// only to hand the package's connection.json back to the peer.
var builderScripts = map[string]string{
	"detect":  `grep -Eiq '"type" *: *"ccaas"' "$2/metadata.json"`,
	"build":   `cp "$1/connection.json" "$3/"`,
	"release": `mkdir -p "$2/chaincode/server" && cp "$1/connection.json" "$2/chaincode/server/"`,
}

// configure writes the files that follow from the plan. It runs at every start,
// so the folder may move and a new release may tune the settings.
func (n *network) configure() error {
	var roots []byte
	for _, ca := range n.cfg.CAs {
		roots = append(roots, ca.CertPEM()...)
	}
	errs := []error{update(n.path("peer-roots.pem"), roots)}
	for name, script := range builderScripts {
		path := n.path("builder", "bin", name)
		errs = append(errs, update(path, []byte("#!/bin/sh\n"+script+"\n")), os.Chmod(path, 0o700))
	}
	for _, o := range n.Orderers {
		errs = append(errs, render(n.path(o.Process, "orderer.yaml"), "orderer.yaml", o))
	}
	for _, p := range n.Peers {
		errs = append(errs,
			render(n.path(p.Process, "core.yaml"), "core.yaml", p),
			render(EnvFile(n.cfg.Dir, p.Org), "peer-env.sh", map[string]any{
				"Channel": n.Channel, "Chaincode": n.Chaincode,
				"Peer": p, "PeerDir": n.path(p.Process),
				"Orderer": n.Orderers[0], "OrdererCA": n.rootFile(n.Orderers[0].node),
				"BinDir": filepath.Dir(n.programs["peer"]),
			}))
	}
	return errors.Join(errs...)
}

// EnvFile returns the path of the shell file that, once sourced, lets Fabric's
// peer command act as an admin of org on the network in dir.
func EnvFile(dir, org string) string { return filepath.Join(dir, "peer-env-"+org+".sh") }

func render(path, name string, data any) error {
	t, err := template.New(name).Funcs(template.FuncMap{"quote": shellQuote}).ParseFS(templates, "templates/"+name)
	if err != nil {
		return err
	}
	var text bytes.Buffer
	if err := t.Execute(&text, data); err != nil {
		return err
	}
	return update(path, text.Bytes())
}

func shellQuote(s string) string { return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'" }

// update writes a file unless it holds data already.
func update(path string, data []byte) error {
	if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, data) {
		return nil
	}
	return durable.WriteFile(path, data)
}
