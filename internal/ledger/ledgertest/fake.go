// Package ledgertest is a ledger for unit tests, which answers each chaincode
// function with a function of the test's own.
package ledgertest

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// Fake implements ledger.Querier and ledger.Submitter. The zero value has no functions.
type Fake struct {
	mu       sync.Mutex
	handlers map[string]func(request []byte) ([]byte, error)
	calls    map[string]int
}

// Handle sets what a function does, in queries and transactions alike. Handlers run
// on their callers' goroutines.
func Handle[In, Out any](f *Fake, function record.Function[In, Out], handler func(In) (Out, error)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.handlers == nil {
		f.handlers = map[string]func([]byte) ([]byte, error){}
		f.calls = map[string]int{}
	}
	f.handlers[function.String()] = func(request []byte) ([]byte, error) {
		var in In
		if err := json.Unmarshal(request, &in); err != nil {
			return nil, err
		}
		out, err := handler(in)
		if err != nil {
			return nil, err
		}
		return json.Marshal(out)
	}
}

// Calls returns how often a function has been called.
func (f *Fake) Calls(function fmt.Stringer) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.calls[function.String()]
}

// Query runs the function's handler.
func (f *Fake) Query(ctx context.Context, fn string, args ...[]byte) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	f.mu.Lock()
	handler := f.handlers[fn]
	if handler != nil {
		f.calls[fn]++
	}
	f.mu.Unlock()
	if handler == nil {
		return nil, fault.New(fault.Internal, "the test did not expect a call of %s", fn)
	}
	if len(args) == 0 {
		return handler([]byte("{}"))
	}
	return handler(args[0])
}

// QueryAny is Query.
func (f *Fake) QueryAny(ctx context.Context, fn string, args ...[]byte) ([]byte, error) {
	return f.Query(ctx, fn, args...)
}

// Submit runs the function's handler.
func (f *Fake) Submit(ctx context.Context, fn string, args ...[]byte) (ledger.Commit, error) {
	payload, err := f.Query(ctx, fn, args...)
	return ledger.Commit{Payload: payload}, err
}

// SubmitOnce is Submit.
func (f *Fake) SubmitOnce(ctx context.Context, fn string, args ...[]byte) (ledger.Commit, error) {
	return f.Submit(ctx, fn, args...)
}
