package ledger

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"

	"github.com/decstore/decstore/internal/pki"
)

func TestAMissingClientAuthorityIsNamed(t *testing.T) {
	members, err := pki.OpenCA(t.TempDir(), "org1")
	must(t, err)
	servers, err := pki.OpenCA(t.TempDir(), "tls")
	must(t, err)
	member, err := members.Issue("user1", pki.Client, time.Now().Add(time.Hour))
	must(t, err)
	own, err := servers.Issue("peer0", pki.Peer, time.Now().Add(time.Hour))
	must(t, err)

	for name, c := range map[string]struct {
		auth    tls.ClientAuthType
		trusted *pki.CA
		version uint16
		refused bool
	}{
		"required, TLS 1.3":  {tls.RequireAndVerifyClientCert, servers, tls.VersionTLS13, true},
		"required, TLS 1.2":  {tls.RequireAndVerifyClientCert, servers, tls.VersionTLS12, true},
		"required and known": {tls.RequireAndVerifyClientCert, members, tls.VersionTLS13, false},
		"only requested":     {tls.RequestClientCert, servers, tls.VersionTLS13, false},
	} {
		t.Run(name, func(t *testing.T) {
			config := &tls.Config{Certificates: []tls.Certificate{own.TLS()}, ClientAuth: c.auth, ClientCAs: x509.NewCertPool(), MaxVersion: c.version}
			config.ClientCAs.AddCert(c.trusted.Cert)
			listener, err := net.Listen("tcp", "127.0.0.1:0")
			must(t, err)
			server := grpc.NewServer(grpc.Creds(credentials.NewTLS(config)))
			go func() { _ = server.Serve(listener) }() // a failure shows as a peer that is down
			defer server.Stop()
			conn, err := dialPeer(Peer{Address: listener.Addr().String(), TLSRoot: string(servers.CertPEM())}, member)
			must(t, err)
			defer conn.Close()
			call := func() (blamed bool, err error) {
				_, err = gateway.NewGatewayClient(conn).Evaluate(t.Context(), new(gateway.EvaluateRequest))
				return strings.Contains(err.Error(), `"ca.org1" of org1; add that authority to the peer's tls.clientRootCAs`), err
			}

			blamed, err := call()
			served := status.Code(err) == codes.Unimplemented
			if blamed != c.refused || served == c.refused {
				t.Fatalf("got %v", err)
			}
			server.Stop()
			if blamed, err := call(); blamed && served {
				t.Errorf("a peer that stopped gives %v", err)
			}
		})
	}
}
