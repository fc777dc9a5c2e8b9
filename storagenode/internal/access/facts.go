package access

import (
	"context"
	"slices"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/storagenode/internal/link"
)

const (
	// factLife bounds how long after a revocation a node can still act on what it
	// read before. It needs no event to arrive.
	factLife    = 700 * time.Millisecond
	factTimeout = 5 * time.Second
	factsKept   = 2048
)

// facts is a short memory of the ledger's answers. While the ledger is down it
// serves the last ones; link.Problem puts an end to that.
type facts[K comparable, V any] struct {
	down func() bool
	load func(context.Context, K) (V, error)
	mu   sync.Mutex
	kept *lru.Cache[K, *fact[V]]
}

type fact[V any] struct {
	mu    sync.Mutex
	value V
	at    time.Time // when it was asked for; zero if it never arrived
}

func newFacts[K comparable, V any](down func() bool, load func(context.Context, K) (V, error)) *facts[K, V] {
	kept, _ := lru.New[K, *fact[V]](factsKept) // fails only for a size of zero
	return &facts[K, V]{down: down, load: load, kept: kept}
}

// check applies a rule to a recent answer. It refuses only on one that is newer
// than the call, so a right is usable as soon as it is granted.
func (f *facts[K, V]) check(ctx context.Context, key K, rule func(V) error) error {
	start := time.Now()
	value, at, err := f.get(ctx, key, start.Add(-factLife))
	if err != nil {
		return err
	}
	refusal := rule(value)
	if refusal == nil || at.After(start) {
		return refusal
	}
	value, at, err = f.get(ctx, key, start)
	if err != nil {
		return err
	}
	refusal = rule(value)
	if refusal != nil && at.Before(start) {
		return fault.New(fault.Unavailable, "cannot reach the ledger to check a recent change")
	}
	return refusal
}

func (f *facts[K, V]) entry(key K) *fact[V] {
	f.mu.Lock()
	defer f.mu.Unlock()
	e, ok := f.kept.Get(key)
	if !ok {
		e = new(fact[V])
		f.kept.Add(key, e)
	}
	return e
}

// warm reads, with one question, those of the keys that are not known. A failure is
// left for check to meet.
func (f *facts[K, V]) warm(keys []K, loadAll func([]K) ([]V, error)) {
	keys = slices.DeleteFunc(keys, f.kept.Contains)
	if f.down() || len(keys) < 2 {
		return
	}
	asked := time.Now()
	values, _ := loadAll(keys)
	for i, value := range values[:min(len(values), len(keys))] {
		f.kept.ContainsOrAdd(keys[i], &fact[V]{value: value, at: asked})
	}
}

// get returns an answer that was asked for after since, and when it was.
func (f *facts[K, V]) get(ctx context.Context, key K, since time.Time) (V, time.Time, error) {
	e := f.entry(key)
	e.mu.Lock()
	defer e.mu.Unlock()
	bridgesOutage := f.down() && time.Since(e.at) < link.MaxOutOfTouch
	if e.at.After(since) || bridgesOutage {
		return e.value, e.at, nil
	}
	ctx, cancel := context.WithTimeout(ctx, factTimeout)
	defer cancel()
	asked := time.Now()
	value, err := f.load(ctx, key)
	if err != nil {
		if ctx.Err() != nil {
			err = fault.New(fault.Unavailable, "the ledger does not answer")
		}
		return value, asked, err
	}
	e.value = value
	e.at = asked
	return value, asked, nil
}
