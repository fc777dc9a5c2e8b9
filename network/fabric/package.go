package fabric

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"regexp"
	"strconv"

	"github.com/decstore/decstore/internal/fault"
)

// PackageOptions tells a peer how to reach its chaincode server.
type PackageOptions struct {
	Label   string // starts the package id
	Address string // host:port, as the peer dials it
	TLSRoot []byte // PEM: the authority that issued the server's certificate

	// ClientCert and ClientKey, in PEM, are what the peer shows to a server that
	// asks for mutual TLS. A package that holds them must be kept secret.
	ClientCert, ClientKey []byte
}

var (
	labelPattern     = regexp.MustCompile(`^[a-zA-Z0-9][a-zA-Z0-9_.+-]*$`)
	packageIDPattern = regexp.MustCompile(`^[^:\s]+:[0-9a-f]{64}$`)
)

func (o PackageOptions) check() error {
	if !labelPattern.MatchString(o.Label) {
		return fault.New(fault.Invalid, "the label %q must start with a letter or digit, and hold only those and _ . + -", o.Label)
	}
	host, port, _ := net.SplitHostPort(o.Address)
	if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 || host == "" {
		return fault.New(fault.Invalid, "the chaincode address %q is not HOST:PORT", o.Address)
	}
	if !x509.NewCertPool().AppendCertsFromPEM(o.TLSRoot) {
		return fault.New(fault.Invalid, "the TLS root holds no PEM certificate")
	}
	if len(o.ClientCert)+len(o.ClientKey) > 0 {
		if _, err := tls.X509KeyPair(o.ClientCert, o.ClientKey); err != nil {
			return fault.New(fault.Invalid, "the client certificate and key are not a pair: %w", err)
		}
	}
	return nil
}

// Package writes a chaincode-as-a-service package for `peer lifecycle chaincode
// install`, and returns the id that Fabric will give it. The same options give
// the same bytes. Nothing is written if they are invalid.
func Package(w io.Writer, opts PackageOptions) (packageID string, err error) {
	if err := opts.check(); err != nil {
		return "", err
	}
	connection, err := json.Marshal(map[string]any{
		"address":              opts.Address,
		"dial_timeout":         "10s",
		"tls_required":         true,
		"root_cert":            string(opts.TLSRoot),
		"client_auth_required": len(opts.ClientCert) > 0,
		"client_cert":          string(opts.ClientCert),
		"client_key":           string(opts.ClientKey),
	})
	if err != nil {
		return "", err
	}
	code, err := archive(file{"connection.json", connection})
	if err != nil {
		return "", err
	}
	metadata := fmt.Appendf(nil, `{"type":"ccaas","label":%q}`, opts.Label)
	data, err := archive(file{"metadata.json", metadata}, file{"code.tar.gz", code})
	if err != nil {
		return "", err
	}
	if _, err := w.Write(data); err != nil {
		return "", err
	}
	return idOfPackage(opts.Label, data), nil
}

func idOfPackage(label string, data []byte) string {
	return fmt.Sprintf("%s:%x", label, sha256.Sum256(data))
}

type file struct {
	name string
	data []byte
}

// archive returns a tar.gz that records no time and no owner.
func archive(files ...file) ([]byte, error) {
	var buf bytes.Buffer
	zipper := gzip.NewWriter(&buf)
	w := tar.NewWriter(zipper)
	for _, f := range files {
		if err := w.WriteHeader(&tar.Header{Name: f.name, Mode: 0o600, Size: int64(len(f.data))}); err != nil {
			return nil, err
		}
		if _, err := w.Write(f.data); err != nil {
			return nil, err
		}
	}
	err := errors.Join(w.Close(), zipper.Close())
	return buf.Bytes(), err
}
