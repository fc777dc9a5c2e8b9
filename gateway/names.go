package gateway

import (
	"context"
	"fmt"
	"slices"

	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// The engines know a member by its name on the ledger, which is ASCII. This package takes
// and gives names as people write them: see record.LedgerName and record.ReadableName.

// SimilarMembers returns the other members that someone who types name may mean, such as
// those whose names differ from it only by case.
func (c *Client) SimilarMembers(ctx context.Context, name string) ([]string, error) {
	similar, _, err := c.lookUp(ctx, name)
	return similar, err
}

func (c *Client) lookUp(ctx context.Context, name string) (similar []string, exists bool, err error) {
	members, err := call.All(ctx, c.ledger, record.Members)
	stored := record.LedgerName(name)
	for _, m := range members {
		if m.Name != stored && record.Resembles(name, m.Name) {
			similar = append(similar, record.ReadableName(m.Name))
		}
	}
	return similar, slices.ContainsFunc(members, func(m record.Member) bool { return m.Name == stored }), err
}

// suggest adds, to an error that a member does not exist, who may have been meant.
func (c *Client) suggest(ctx context.Context, name string, err error) error {
	if !fault.Is(err, fault.NotFound) {
		return err
	}
	similar, exists, _ := c.lookUp(ctx, name)
	if exists || len(similar) == 0 {
		return err
	}
	return fmt.Errorf("%w; did you mean %s?", err, similar[0])
}
