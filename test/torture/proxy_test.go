//go:build linux

package torture

import (
	"io"
	"net"
	"sync"
	"testing"

	"github.com/decstore/decstore/test/harness"
)

// proxy forwards TCP connections on loopback, and cuts them on demand.
type proxy struct {
	address string

	mu      sync.Mutex
	target  string
	severed bool
	open    map[net.Conn]bool
}

func newProxy(t testing.TB, target string) *proxy {
	listener := harness.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	p := &proxy{address: listener.Addr().String(), target: target, open: map[net.Conn]bool{}}
	t.Cleanup(func() {
		_ = listener.Close()
		p.sever(true)
	})
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go p.forward(conn)
		}
	}()
	return p
}

func (p *proxy) with(fn func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	fn()
}

func (p *proxy) forward(in net.Conn) {
	defer in.Close()
	var target string
	p.with(func() {
		if !p.severed {
			target, p.open[in] = p.target, true
		}
	})
	defer p.with(func() { delete(p.open, in) })
	if target == "" {
		return
	}
	out, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	go func() {
		defer out.Close()
		_, _ = io.Copy(out, in)
	}()
	_, _ = io.Copy(in, out)
}

// sever(true) cuts every connection, and hangs up on new ones until sever(false).
func (p *proxy) sever(severed bool) {
	p.with(func() {
		if p.severed = severed; severed {
			for conn := range p.open {
				_ = conn.Close()
			}
		}
	})
}
