package ledger

import (
	"context"
	"encoding/json"

	"github.com/decstore/decstore/internal/fault"
)

// Ask runs a query, such as Client.Query, with request as its one JSON argument
// (none if request is nil) and decodes the JSON answer. An empty answer gives
// the zero T.
func Ask[T any](ctx context.Context, query func(context.Context, string, ...[]byte) ([]byte, error), fn string, request any) (T, error) {
	var answer T
	var args [][]byte
	if request != nil {
		arg, err := json.Marshal(request)
		if err != nil {
			return answer, fault.New(fault.Invalid, "the request to %s cannot be encoded: %w", fn, err)
		}
		args = append(args, arg)
	}
	payload, err := query(ctx, fn, args...)
	if err != nil || len(payload) == 0 {
		return answer, err
	}
	if err := json.Unmarshal(payload, &answer); err != nil {
		return answer, fault.New(fault.Internal, "the ledger's answer to %s is unreadable: %w", fn, err)
	}
	return answer, nil
}

// Do is Ask for a transaction, through Client.Submit or Client.SubmitOnce.
func Do[T any](ctx context.Context, submit func(context.Context, string, ...[]byte) (Commit, error), fn string, request any) (T, error) {
	return Ask[T](ctx, func(ctx context.Context, fn string, args ...[]byte) ([]byte, error) {
		commit, err := submit(ctx, fn, args...)
		return commit.Payload, err
	}, fn, request)
}
