package embedded

import (
	"context"
	"fmt"

	"google.golang.org/grpc"
)

// limiter refuses calls beyond its capacity at once, as a peer does. Event
// streams and waits for a commit count for as long as they last.
type limiter chan struct{}

func (l limiter) run(call func() error) error {
	select {
	case l <- struct{}{}:
		defer func() { <-l }()
		return call()
	default:
		return fmt.Errorf("too many requests for /gateway.Gateway, exceeding concurrency limit (%d)", cap(l))
	}
}

func (l limiter) unary(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (reply any, err error) {
	err = l.run(func() error {
		reply, err = handler(ctx, request)
		return err
	})
	return reply, err
}

func (l limiter) stream(server any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	return l.run(func() error { return handler(server, stream) })
}
