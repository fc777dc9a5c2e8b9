package fabric

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

func unpack(t *testing.T, data []byte) map[string][]byte {
	unzipped, err := gzip.NewReader(bytes.NewReader(data))
	must(t, err)
	files := map[string][]byte{}
	for r := tar.NewReader(unzipped); ; {
		header, err := r.Next()
		if errors.Is(err, io.EOF) {
			return files
		}
		must(t, err)
		if header.ModTime.Unix() != 0 || !unzipped.ModTime.IsZero() {
			t.Errorf("%s records a time, so its package id would vary", header.Name)
		}
		files[header.Name], err = io.ReadAll(r)
		must(t, err)
	}
}

func packageOptions(t *testing.T) PackageOptions {
	ca := newCA(t, "org1")
	client := issue(t, ca, time.Hour)
	key, err := client.KeyPEM()
	must(t, err)
	return PackageOptions{Label: "kv_1.0", Address: "localhost:9999", TLSRoot: ca.CertPEM(), ClientCert: client.CertPEM(), ClientKey: key}
}

func TestPackage(t *testing.T) {
	mutual := packageOptions(t)
	for _, opts := range []PackageOptions{mutual, {Label: mutual.Label, Address: "[::1]:9999", TLSRoot: mutual.TLSRoot}} {
		var pkg bytes.Buffer
		id, err := Package(&pkg, opts)
		must(t, err)
		if again, _ := Package(io.Discard, opts); id != again || id != fmt.Sprintf("kv_1.0:%x", sha256.Sum256(pkg.Bytes())) {
			t.Errorf("ids %s and %s", id, again)
		}
		files := unpack(t, pkg.Bytes())
		if got := string(files["metadata.json"]); got != `{"type":"ccaas","label":"kv_1.0"}` {
			t.Errorf("metadata: %s", got)
		}
		var connection map[string]any
		must(t, json.Unmarshal(unpack(t, files["code.tar.gz"])["connection.json"], &connection))
		for field, want := range map[string]any{
			"address": opts.Address, "tls_required": true, "root_cert": string(opts.TLSRoot),
			"client_auth_required": opts.ClientKey != nil, "client_key": string(opts.ClientKey), "client_cert": string(opts.ClientCert),
		} {
			if connection[field] != want {
				t.Errorf("%s is %v, want %v", field, connection[field], want)
			}
		}
	}
}

func TestPackageRefusesBadOptions(t *testing.T) {
	good := packageOptions(t)
	for words, spoil := range map[string]func(*PackageOptions){
		`label "a b"`:         func(o *PackageOptions) { o.Label = "a b" },
		`label ""`:            func(o *PackageOptions) { o.Label = "" },
		`":9999" is not`:      func(o *PackageOptions) { o.Address = ":9999" },
		`"localhost" is not`:  func(o *PackageOptions) { o.Address = "localhost" },
		`:65536" is not HOST`: func(o *PackageOptions) { o.Address = "localhost:65536" },
		"no PEM certificate":  func(o *PackageOptions) { o.TLSRoot = o.ClientKey },
		"not a pair":          func(o *PackageOptions) { o.ClientCert = nil },
	} {
		opts := good
		spoil(&opts)
		var out bytes.Buffer
		_, err := Package(&out, opts)
		wantError(t, err, fault.Invalid, words)
		if out.Len() > 0 {
			t.Errorf("%s: something was written", words)
		}
	}
}
