package s3

import (
	"context"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/gateway/internal/engines"
)

// ExpireAs lets a test apply lifecycle rules on a day to come.
var ExpireAs = expireAs

// BeginPass reads a bucket's rules, and returns the rest of a pass over it.
func BeginPass(ctx context.Context, client *gateway.Client, name string, now time.Time) (func(context.Context) error, error) {
	b, err := findBucket(ctx, client.Engines(engines.Key{}), name)
	if err != nil {
		return nil, err
	}
	rules, by, err := b.lifecycle(ctx)
	return expiry{bucket: b, rules: rules, author: by, now: now}.run, err
}
