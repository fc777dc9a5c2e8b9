//go:build unix

package rest

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/decstore/decstore/test/harness"
)

// serve runs one more gateway on the network's folder, and returns a caller of it.
func serve(t *testing.T, n *harness.Net, flags ...string) caller {
	t.Helper()
	log := harness.Must(os.Create(filepath.Join(t.TempDir(), "log")))(t)
	cmd := exec.CommandContext(t.Context(), harness.Program(t), append([]string{"gateway", "run", "--dir", n.Dir(), "--listen", "127.0.0.1:0"}, flags...)...)
	cmd.Stderr, cmd.Cancel = log, func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	harness.Check(t, cmd.Start())
	t.Cleanup(func() {
		_ = errors.Join(cmd.Wait(), log.Close())
		if text, _ := os.ReadFile(log.Name()); !cmd.ProcessState.Success() || strings.Contains(string(text), "panic") {
			t.Errorf("the gateway ended with %s:\n%s", cmd.ProcessState, text)
		}
	})
	var serving struct{ URL string }
	harness.Eventually(t, func() error {
		line, _, _ := strings.Cut(string(harness.Must(os.ReadFile(log.Name()))(t)), "\n")
		return json.Unmarshal([]byte(line), &serving)
	})
	c := as(t, n, "user1@org1")
	c.url = serving.URL
	return c
}

// begin sends a request's head, and whatever rest holds after it, by hand.
func (c caller) begin(line, rest string) *net.TCPConn {
	c.t.Helper()
	conn := harness.Must(net.Dial("tcp", strings.TrimPrefix(c.url, "http://")))(c.t)
	c.t.Cleanup(func() { _ = conn.Close() })
	harness.Check(c.t, conn.SetDeadline(time.Now().Add(time.Minute)))
	harness.Must(fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\n%s", line, c.token, rest))(c.t)
	return conn.(*net.TCPConn)
}

func expect(t *testing.T, conn net.Conn, status int) {
	t.Helper()
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	harness.Check(t, err)
	defer response.Body.Close()
	if response.StatusCode != status {
		t.Errorf("got %s, want %d", response.Status, status)
	}
}

func testSlowCallers(t *testing.T, n *harness.Net) {
	c := serve(t, n, "--idle-timeout", "1s")
	const put = "PUT /v1/files/user1-org1/slow"
	head := c.begin(put, "Content-")
	stalled := c.begin(put, "Content-Length: 100\r\n\r\nsome")
	stalledJSON := c.begin("POST /v1/move", "Content-Length: 100\r\n\r\n{")
	unread := c.begin("GET /healthz", "Content-Length: 100\r\n\r\n")
	broken := c.begin(put, "Transfer-Encoding: chunked\r\n\r\n4\r\nsome\r\n")
	harness.Check(t, broken.CloseWrite())
	trickle := c.begin(put, "Content-Length: 1000000\r\n\r\n")
	harness.Eventually(t, func() error { // each pause is shorter than the timeout
		if _, err := trickle.Write([]byte("x")); err == nil {
			return errors.New("a trickle is still taken")
		}
		return nil
	})
	expect(t, stalled, 408)
	expect(t, stalledJSON, 408)
	for _, conn := range []net.Conn{head, stalled, unread, broken} {
		harness.Must(io.ReadAll(conn))(t) // it ends when the gateway hangs up
	}
	c.do(404, "GET /v1/files/user1-org1/slow", "")
}

func testTransferCap(t *testing.T, n *harness.Net) {
	const size, get = 12 << 20, "GET /v1/files/user1-org1/cap"
	harness.Files{"/user1-org1/cap": size}.Put(t, n.As("user1@org1"))
	c := serve(t, n, "--idle-timeout", "1s", "--min-rate", "1", "--max-transfers", "1")

	idle := c.begin(get, "\r\n")
	harness.Must(idle.Read(make([]byte, 1)))(t)
	harness.Eventually(t, func() error { return c.try(get, "", "Range", "bytes=0-0").unless(206, "") })
	if rest := harness.Must(io.ReadAll(idle))(t); len(rest) >= size {
		t.Error("a download that nobody read was not cut off")
	}

	upload := c.begin("PUT /v1/files/user1-org1/holder", "Content-Length: 1000000\r\n\r\n")
	go func() {
		for tick := time.Tick(20 * time.Millisecond); ; <-tick {
			if _, err := upload.Write([]byte("x")); err != nil {
				return
			}
		}
	}()
	harness.Eventually(t, func() error { return c.try(get, "", "Range", "bytes=0-0").unless(503, "limit of 1 transfers") })
	c.do(200, "GET /v1/me", "")
	harness.Check(t, upload.Close())
	harness.Eventually(t, func() error { return c.try(get, "", "Range", "bytes=0-0").unless(206, "") })
}

func testOversized(t *testing.T, n *harness.Net) {
	c := as(t, n, "user1@org1")
	expect(t, c.begin("PUT /v1/files/user1-org1/huge", fmt.Sprintf("Content-Length: %d\r\nExpect: 100-continue\r\n\r\n", int64(1)<<40+1)), 413)
	expect(t, c.begin("PUT /v1/files/user2-org3/huge", "Content-Length: 1000000000\r\nExpect: 100-continue\r\n\r\n"), 403)
	expect(t, c.begin("GET /v1/me", "Padding: "+strings.Repeat("x", 80<<10)+"\r\n\r\n"), 431)
	c.do(413, "POST /v1/spaces", `{"name": "`+strings.Repeat("x", 64<<10)+`"}`)
}

func testTLS(t *testing.T, n *harness.Net) {
	lender := httptest.NewTLSServer(nil) // only for its certificate, and a client that trusts it
	lender.Close()
	pair, file := lender.TLS.Certificates[0], filepath.Join(t.TempDir(), "tls.pem")
	key := &pem.Block{Type: "PRIVATE KEY", Bytes: harness.Must(x509.MarshalPKCS8PrivateKey(pair.PrivateKey))(t)}
	harness.Check(t, os.WriteFile(file, append(pem.EncodeToMemory(key), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]})...), 0o600))
	c := serve(t, n, "--tls-cert", file, "--tls-key", file)
	roots := x509.NewCertPool()
	roots.AddCert(lender.Certificate())
	c.http.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: roots}
	c.do(201, "PUT /v1/files/user1-org1/tls", "sealed")
	c.do(200, "GET /v1/files/user1-org1/tls", "").is("sealed")
	if cookie := signIn(c); !cookie.Secure || !strings.HasPrefix(c.url, "https://") {
		t.Errorf("%s sets the cookie %s", c.url, cookie)
	}
	command(t, n, 2, "gateway", "run", "--listen", "127.0.0.1:0", "--tls-cert", file, "--tls-key", file+".missing")
}
