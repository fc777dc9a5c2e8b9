package main

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/decstore/decstore/internal/shard"
)

const relayChunk = 256 << 10

// relay forwards connections on loopback to one address, and puts a distance or a limit on them.
// It delays bytes, and adds a round trip to each connection's start. It does not model
// congestion windows or loss.
type relay struct {
	address   string
	roundTrip atomic.Int64
	limit     *rate.Limiter // of the bytes of all its connections
	// down makes it hang up on new callers.
	down atomic.Bool
}

// startRelay relays until ctx ends.
func startRelay(ctx context.Context, target string) (*relay, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	r := &relay{address: listener.Addr().String(), limit: rate.NewLimiter(rate.Inf, relayChunk)}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go r.join(ctx, conn, target)
		}
	}()
	return r, nil
}

// set applies to bytes that arrive from now on.
func (r *relay) set(roundTrip time.Duration, bytesPerSecond rate.Limit) {
	r.roundTrip.Store(int64(roundTrip))
	r.limit.SetLimit(bytesPerSecond)
}

func (r *relay) join(ctx context.Context, caller net.Conn, target string) {
	if r.down.Load() {
		_ = caller.Close()
		return
	}
	time.Sleep(time.Duration(r.roundTrip.Load()))
	called, err := net.Dial("tcp", target)
	if err != nil {
		_ = caller.Close()
		return
	}
	ctx, hangUp := context.WithCancel(ctx)
	context.AfterFunc(ctx, func() {
		_ = caller.Close()
		_ = called.Close()
	})
	defer hangUp()
	var directions sync.WaitGroup
	directions.Go(func() { r.forward(ctx, called, caller, hangUp) })
	directions.Go(func() { r.forward(ctx, caller, called, hangUp) })
	directions.Wait()
}

// forward passes on one direction, and hangs up when that has ended.
func (r *relay) forward(ctx context.Context, to, from net.Conn, hangUp func()) {
	type chunk struct {
		data []byte
		due  time.Time
	}
	onTheWay := make(chan chunk, 256)
	go func() {
		defer close(onTheWay)
		for {
			buffer := shard.Buffer(relayChunk)
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			onTheWay <- chunk{buffer[:n], time.Now().Add(time.Duration(r.roundTrip.Load()) / 2)}
		}
	}()
	defer hangUp()
	for c := range onTheWay {
		time.Sleep(time.Until(c.due))
		if r.limit.WaitN(ctx, len(c.data)) != nil {
			continue
		}
		if _, err := to.Write(c.data); err != nil {
			hangUp()
		}
		shard.Recycle(c.data)
	}
}
