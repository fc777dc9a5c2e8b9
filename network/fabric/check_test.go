//go:build unix

package fabric

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/proc"
)

func TestCheckNamesWhatIsMissing(t *testing.T) {
	dir := t.TempDir()
	install := func(name string) { must(t, os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\n"), 0o700)) }
	t.Setenv("PATH", dir)
	t.Setenv("FABRIC_BIN", "")
	install("orderer")
	wantError(t, Check(), fault.NotFound, "peer, configtxgen on PATH")
	wantError(t, Check(), fault.NotFound, releasesURL)

	install("peer")
	install("configtxgen")
	must(t, Check())

	t.Setenv("FABRIC_BIN", t.TempDir())
	wantError(t, Check(), fault.NotFound, "peer, orderer, configtxgen in FABRIC_BIN")

	t.Chdir(dir)
	t.Setenv("PATH", "")
	t.Setenv("FABRIC_BIN", ".")
	must(t, Check())
}

func TestStartRefusesBadConfig(t *testing.T) {
	ca, dir := newCA(t, "org1"), t.TempDir()
	for words, spoil := range map[string]func(*Config){
		"needs a folder":    func(c *Config) { c.Dir = "" },
		"at least one":      func(c *Config) { c.CAs = nil },
		"channel name":      func(c *Config) { c.Channel = "Main" },
		"chaincode name":    func(c *Config) { c.Name = "a b" },
		"is taken":          func(c *Config) { c.CAs = []*pki.CA{ca, ca} },
		"organisation name": func(c *Config) { c.CAs = []*pki.CA{newCA(t, "../org")} },
	} {
		cfg := Config{Dir: dir, CAs: []*pki.CA{ca}, Channel: "main", Name: "kv", Procs: proc.Group{Dir: dir}}
		spoil(&cfg)
		_, err := Start(t.Context(), cfg)
		wantError(t, err, fault.Invalid, words)
	}
}
