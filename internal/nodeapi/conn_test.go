package nodeapi

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"testing"
)

// pair returns a connection, and all that arrives at its other end once it is closed.
func pair(t *testing.T) (*Conn, func() []byte) {
	t.Helper()
	near, far := net.Pipe()
	cfg := tlsConfig(newIdentity(t))
	cfg.InsecureSkipVerify = true
	arrived := make(chan []byte, 1)
	go func() {
		defer far.Close()
		all, _ := io.ReadAll(newConn(far, tls.Server, cfg))
		arrived <- all
	}()
	conn := newConn(near, tls.Client, cfg)
	if err := conn.tls.Handshake(); err != nil {
		t.Fatal(err)
	}
	return conn, func() []byte {
		_ = conn.Close()
		return <-arrived
	}
}

func TestPiecesOfAnySizeArriveInOrder(t *testing.T) {
	conn, arrived := pair(t)
	source := rand.NewChaCha8([32]byte{})
	var pieces net.Buffers
	for _, size := range []int{0, 1, 16 << 10, 16<<10 + 1, 0, burst - 1, burst, burst + 1, 3*burst + 5, 7} {
		piece := make([]byte, size)
		_, _ = source.Read(piece)
		if n, err := conn.Write(piece); n != size || err != nil {
			t.Fatalf("wrote %d of %d bytes: %v", n, size, err)
		}
		pieces = append(pieces, piece)
	}
	all := slices.Concat(pieces...)
	if n, err := conn.ReadFrom(io.LimitReader(&lentReader{new(loan), pieces}, int64(len(all)))); n != int64(len(all)) || err != nil {
		t.Fatalf("sent %d of %d lent bytes: %v", n, len(all), err)
	}
	if !bytes.Equal(arrived(), slices.Concat(all, all)) {
		t.Error("other bytes arrived")
	}
}

func TestNothingIsSentAfterALoanEnds(t *testing.T) {
	conn, arrived := pair(t)
	lent := &lentReader{new(loan), net.Buffers{[]byte("another file's plaintext")}}
	lent.end()
	if _, err := conn.ReadFrom(io.LimitReader(lent, 24)); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("sending gives %v", err)
	}
	if got := arrived(); len(got) > 0 {
		t.Errorf("%q arrived", got)
	}
}
