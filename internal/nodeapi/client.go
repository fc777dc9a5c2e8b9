package nodeapi

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/openfiles"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
)

const (
	dialTimeout = 5 * time.Second
	// maxAnswer bounds any answer whose length the caller does not know beforehand.
	maxAnswer = 64 << 20
)

// Client calls nodes by their ids. A node that cannot be reached gives
// fault.Unavailable. Calls have no deadline but their context's.
type Client struct {
	*Directory
	// Vouch, if set before the first call, is a further check of each node's certificate.
	Vouch func(node, org string, cert *x509.Certificate) error

	caller    string
	id        *pki.Identity
	transport *http.Transport
	early     early
}

// NewClient returns a client that calls as a member, or as NodeCaller and a node's id.
func NewClient(d *Directory, caller string, id *pki.Identity) *Client {
	c := &Client{Directory: d, caller: caller, id: id}
	c.transport = &http.Transport{
		DialTLSContext: c.dial, MaxIdleConnsPerHost: 48, MaxIdleConns: openfiles.ForIdleConnections(), IdleConnTimeout: time.Minute,
		DisableCompression: true, MaxResponseHeaderBytes: 16 << 10,
	}
	return c
}

// Close drops the idle connections.
func (c *Client) Close() {
	c.transport.CloseIdleConnections()
	c.early.close()
}

// dial takes a node's id for the host. If the node is not where it was, or has
// another key, the directory is read again.
func (c *Client) dial(ctx context.Context, _, hostPort string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	id, _, _ := net.SplitHostPort(hostPort)
	node, err := c.Find(ctx, id)
	if err != nil {
		return nil, err
	}
	if conn := c.early.take(ctx, node); conn != nil {
		return conn, nil
	}
	conn, err := c.dialNode(ctx, node)
	if err == nil {
		return conn, nil
	}
	if t, _ := c.Read(ctx, 200*time.Millisecond); t != nil {
		if now := t.Node(id); now != nil && (now.Address != node.Address || !now.Cert.Equal(node.Cert)) {
			return c.dialNode(ctx, now.Node)
		}
	}
	return nil, err
}

func (c *Client) dialNode(ctx context.Context, node record.Node) (net.Conn, error) {
	raw, err := new(net.Dialer).DialContext(ctx, "tcp", node.Address)
	if err != nil {
		return nil, err
	}
	cfg := tlsConfig(c.id)
	cfg.InsecureSkipVerify = true // replaced by the ledger's record
	cfg.VerifyConnection = func(s tls.ConnectionState) error {
		cert := s.PeerCertificates[0]
		if err := CheckPeer(node.ID, cert, node.Cert); err != nil || c.Vouch == nil {
			return err
		}
		return c.Vouch(node.ID, node.Org, cert)
	}
	conn := newConn(raw, tls.Client, cfg)
	if err := conn.tls.HandshakeContext(ctx); err != nil {
		_ = raw.Close()
		return nil, err
	}
	return conn, nil
}

// ErrNoAnswer tells the errors of Unreachable from a node's refusals.
var ErrNoAnswer = errors.New("does not answer")

// Unreachable describes a failure to send to a node or to read its answer.
func Unreachable(node string, err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	return fault.New(fault.Unavailable, "%s %w (%s)", node, ErrNoAnswer, err.Error())
}

func (c *Client) post(ctx context.Context, node, route string, length int, body func() io.Reader) (io.ReadCloser, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, "https://"+node+route, body())
	if err != nil {
		return nil, err
	}
	req.ContentLength = int64(length)
	req.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(body()), nil }
	// The empty key lets net/http repeat the request if a kept connection has died.
	req.Header = http.Header{CallerHeader: {c.caller}, "Idempotency-Key": nil, "User-Agent": nil}
	resp, err := c.transport.RoundTrip(req)
	if err != nil {
		return nil, Unreachable(node, err)
	}
	if resp.StatusCode == http.StatusOK {
		return resp.Body, nil
	}
	defer resp.Body.Close()
	text, _ := io.ReadAll(io.LimitReader(resp.Body, 1024))
	return nil, refusal(node, text)
}

func refusal(node string, text []byte) error {
	if err := fault.Decode(string(text[:min(len(text), 1024)])); err != nil {
		return fault.New(fault.KindOf(err), "%s: %w", node, err)
	}
	return fault.New(fault.Unavailable, "%s refuses without saying why", node)
}

// Stream sends a JSON request and returns the answer's body.
func (c *Client) Stream(ctx context.Context, node, route string, request any) (io.ReadCloser, error) {
	data, err := json.Marshal(request)
	if err != nil {
		return nil, err
	}
	return c.post(ctx, node, route, len(data), func() io.Reader { return bytes.NewReader(data) })
}

// Bytes sends a JSON request and returns the whole answer.
func (c *Client) Bytes(ctx context.Context, node, route string, request any) ([]byte, error) {
	body, err := c.Stream(ctx, node, route, request)
	if err != nil {
		return nil, err
	}
	return readAll(node, body, maxAnswer)
}

func readAll(node string, body io.ReadCloser, limit int64) ([]byte, error) {
	defer body.Close()
	data, err := io.ReadAll(io.LimitReader(body, limit))
	if err != nil {
		return nil, Unreachable(node, err)
	}
	return data, nil
}

// Call sends a JSON request and decodes a JSON answer.
func Call[T any](ctx context.Context, c *Client, node, route string, request any) (answer T, err error) {
	data, err := c.Bytes(ctx, node, route, request)
	if err == nil {
		err = decodeAnswer(node, data, &answer)
	}
	return answer, err
}

func decodeAnswer(node string, data []byte, into any) error {
	if json.Unmarshal(data, into) != nil {
		return fault.New(fault.Unavailable, "%s gives an answer that is not the expected JSON", node)
	}
	return nil
}

// Store sends shards, as all their blocks in order, and returns the node's
// signature. It no longer touches the blocks once it has returned.
func (c *Client) Store(ctx context.Context, node string, head Store, blocks [][]byte) ([]byte, error) {
	data, err := json.Marshal(head)
	if err != nil {
		return nil, err
	}
	pieces := append([][]byte{binary.BigEndian.AppendUint32(nil, uint32(len(data))), data}, blocks...)
	length := 0
	for _, piece := range pieces {
		length += len(piece)
	}
	var lent loan
	defer lent.end()
	body, err := c.post(ctx, node, RouteStore, length, func() io.Reader {
		return &lentReader{&lent, append(net.Buffers(nil), pieces...)}
	})
	if err != nil {
		return nil, err
	}
	return readAll(node, body, 256)
}

// loan ends net/http's access to a request's body. After a failure it may go on
// reading, and by then the caller's buffers can hold another file's plaintext.
type loan struct {
	mu    sync.Mutex
	ended bool
}

func (l *loan) end() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.ended = true
}

type lentReader struct {
	*loan
	pieces net.Buffers
}

func (r *lentReader) Read(p []byte) (int, error) {
	return r.with(func(pieces *net.Buffers) (int, error) { return pieces.Read(p) })
}

// Close is here so that net/http hands the reader to Conn.ReadFrom unwrapped.
func (r *lentReader) Close() error { return nil }

// with lets use consume some of the pieces. It must not wait for the network.
func (r *lentReader) with(use func(*net.Buffers) (int, error)) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ended && len(r.pieces) > 0 {
		return 0, io.ErrClosedPipe
	}
	return use(&r.pieces)
}
