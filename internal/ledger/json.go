package ledger

import (
	"context"
	"encoding/json"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/record"
)

// Querier asks the peers of the caller's own organisation. See Client.Query.
type Querier interface {
	Query(ctx context.Context, fn string, args ...[]byte) ([]byte, error)
}

// Submitter commits transactions. See Client.Submit and Client.SubmitOnce.
type Submitter interface {
	Submit(ctx context.Context, fn string, args ...[]byte) (Commit, error)
	SubmitOnce(ctx context.Context, fn string, args ...[]byte) (Commit, error)
}

// Ask runs a query, such as Client.Query, with request as its one JSON argument,
// and decodes the JSON answer. An empty answer gives the zero value.
func Ask[In, Out any](ctx context.Context, query func(context.Context, string, ...[]byte) ([]byte, error), fn record.Function[In, Out], request In) (Out, error) {
	var answer Out
	var args [][]byte
	if _, none := any(request).(record.None); !none {
		arg, err := json.Marshal(request)
		if err != nil {
			return answer, fault.New(fault.Invalid, "the request to %s cannot be encoded: %w", fn, err)
		}
		args = append(args, arg)
	}
	payload, err := query(ctx, fn.String(), args...)
	if err != nil || len(payload) == 0 {
		return answer, err
	}
	if err := json.Unmarshal(payload, &answer); err != nil {
		return answer, fault.New(fault.Internal, "the ledger's answer to %s is unreadable: %w", fn, err)
	}
	return answer, nil
}

// Do is Ask for a transaction, through Client.Submit or Client.SubmitOnce.
func Do[In, Out any](ctx context.Context, submit func(context.Context, string, ...[]byte) (Commit, error), fn record.Function[In, Out], request In) (Out, error) {
	return Ask(ctx, func(ctx context.Context, fn string, args ...[]byte) ([]byte, error) {
		commit, err := submit(ctx, fn, args...)
		return commit.Payload, err
	}, fn, request)
}
