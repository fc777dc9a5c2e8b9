package nodeapi

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"sync"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/shard"
)

// burst is how much is sent or received with one system call. crypto/tls alone makes
// one for every 16 KiB, which costs more than the encryption.
const (
	burst       = 256 << 10
	sealedBurst = burst + burst/32
)

func tlsConfig(id *pki.Identity) *tls.Config {
	return &tls.Config{
		Certificates: []tls.Certificate{id.TLS()}, MinVersion: tls.VersionTLS13,
		ClientAuth: tls.RequireAnyClientCert, SessionTicketsDisabled: true, DynamicRecordSizingDisabled: true,
	}
}

// CheckPeer compares the certificate that the other side proved with the ledger's
// record of it. No authority is consulted: the ledger checked the chain on enrolment.
func CheckPeer(name string, presented *x509.Certificate, recorded record.Certificate) error {
	if presented == nil || !bytes.Equal(presented.RawSubjectPublicKeyInfo, recorded.Key) {
		return fault.New(fault.Denied, "the certificate is not the one that the ledger records for %s", name)
	}
	if time.Now().After(recorded.Expires) {
		return fault.New(fault.Denied, "the certificate of %s expired on %s", name, recorded.Expires.Format(time.DateOnly))
	}
	return nil
}

// Conn is a TLS connection that sends the records of one Write together.
type Conn struct {
	net.Conn
	tls *tls.Conn
	raw *gathering
}

func newConn(raw net.Conn, side func(net.Conn, *tls.Config) *tls.Conn, cfg *tls.Config) *Conn {
	g := &gathering{Conn: raw}
	secured := side(g, cfg)
	return &Conn{secured, secured, g}
}

// Peer returns the certificate whose key the other side has proved, or nil.
func (c *Conn) Peer() *x509.Certificate {
	if certs := c.tls.ConnectionState().PeerCertificates; len(certs) > 0 {
		return certs[0]
	}
	return nil
}

func (c *Conn) Write(p []byte) (int, error) {
	if len(p) <= 16<<10 {
		return c.tls.Write(p)
	}
	rest := net.Buffers{p}
	sent, err := c.send(func() (int, error) { return c.seal(&rest) })
	return int(sent), err
}

// ReadFrom lets net/http send shards in bursts too, and from where they lie.
func (c *Conn) ReadFrom(r io.Reader) (int64, error) {
	if limited, ok := r.(*io.LimitedReader); ok {
		if lent, ok := limited.R.(*lentReader); ok {
			sent, err := c.send(func() (int, error) { return lent.with(c.seal) })
			limited.N -= sent
			return sent, err
		}
	}
	return io.Copy(struct{ io.Writer }{c}, r)
}

// send writes what each call of seal encrypts with one system call, until that is nothing.
func (c *Conn) send(seal func() (int, error)) (sent int64, err error) {
	buf := shard.Buffer(sealedBurst)
	defer shard.Recycle(buf)
	for n := -1; n != 0 && err == nil; sent += int64(n) {
		c.raw.hold(buf[:0])
		n, err = seal()
		err = cmp.Or(err, c.raw.release())
	}
	return sent, err
}

// seal takes up to a burst from the pieces and encrypts it.
func (c *Conn) seal(pieces *net.Buffers) (n int, err error) {
	for len(*pieces) > 0 && n < burst && err == nil {
		piece, wrote := (*pieces)[0], 0
		wrote, err = c.tls.Write(piece[:min(len(piece), burst-n)])
		if n, (*pieces)[0] = n+wrote, piece[wrote:]; wrote == len(piece) {
			*pieces = (*pieces)[1:]
		}
	}
	return n, err
}

// CloseWrite lets net/http deliver a refusal before it drops an unread request.
func (c *Conn) CloseWrite() error { return c.tls.CloseWrite() }

// gathering is the connection below TLS.
type gathering struct {
	net.Conn
	mu   sync.Mutex
	held []byte

	// TLS makes one Read at a time.
	buffer, unread []byte
	flowing        bool // the last read filled its buffer
}

// Read borrows a buffer only while more seems to be waiting, so that an idle
// connection holds none.
func (g *gathering) Read(p []byte) (n int, err error) {
	if len(g.unread) == 0 {
		if !g.flowing {
			n, err = g.Conn.Read(p)
			g.flowing = n == len(p)
			return n, err
		}
		g.buffer = shard.Buffer(sealedBurst)
		if n, err = g.Conn.Read(g.buffer); n > 0 {
			err = nil // the next read meets it again
		}
		g.unread, g.flowing = g.buffer[:n], n == len(g.buffer)
	}
	n = copy(p, g.unread)
	if g.unread = g.unread[n:]; len(g.unread) == 0 {
		shard.Recycle(g.buffer)
		g.buffer, g.unread = nil, nil
	}
	return n, err
}

func (g *gathering) Write(p []byte) (int, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.held == nil {
		return g.Conn.Write(p)
	}
	g.held = append(g.held, p...)
	return len(p), nil
}

func (g *gathering) hold(buf []byte) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.held = buf
}

func (g *gathering) release() (err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(g.held) > 0 {
		_, err = g.Conn.Write(g.held)
	}
	g.held = nil
	return err
}

type listener struct {
	net.Listener
	cfg *tls.Config
}

// Secure returns a listener of *Conn that demands a certificate of every caller.
func Secure(l net.Listener, id *pki.Identity) net.Listener { return listener{l, tlsConfig(id)} }

func (l listener) Accept() (net.Conn, error) {
	raw, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return newConn(raw, tls.Server, l.cfg), nil
}
