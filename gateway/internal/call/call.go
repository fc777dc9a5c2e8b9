// Package call is how the client's engines call the chaincode.
package call

import (
	"context"

	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// Ledger answers queries and commits transactions.
type Ledger interface {
	ledger.Querier
	ledger.Submitter
}

// Contender is told of work that has to be done again because another transaction came
// first, so that it can claim turns if that goes on. See ledger.Client.Lost.
type Contender interface {
	Lost(ctx context.Context, work string)
	Won(work string)
}

// Ask queries the peers of the member's own organisation.
func Ask[In, Out any](ctx context.Context, l ledger.Querier, function record.Function[In, Out], request In) (Out, error) {
	return ledger.Ask(ctx, l.Query, function, request)
}

// All reads every page of a table that takes only a cursor.
func All[T any](ctx context.Context, l ledger.Querier, function record.Function[record.Page, record.Rows[T]]) ([]T, error) {
	return record.Collect(func(after string) (record.Rows[T], error) {
		return Ask(ctx, l, function, record.Page{After: after})
	})
}

// AllAt reads every page of something that belongs to a path.
func AllAt[T any](ctx context.Context, l ledger.Querier, function record.Function[record.AccessPage, record.Rows[T]], at record.Access) ([]T, error) {
	return record.Collect(func(after string) (record.Rows[T], error) {
		return Ask(ctx, l, function, record.AccessPage{Access: at, Page: record.Page{After: after}})
	})
}

// Submit commits a transaction whose answer is not needed.
func Submit[In, Out any](ctx context.Context, l ledger.Submitter, function record.Function[In, Out], request In) error {
	_, err := ledger.Do(ctx, l.Submit, function, request)
	return err
}
