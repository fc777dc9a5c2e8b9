package access

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/storagenode/internal/cache"
	"github.com/decstore/decstore/storagenode/internal/link"
)

const (
	// factLife bounds how long after a revocation a node can still act on what it
	// read before. It needs no event to arrive.
	factLife    = 700 * time.Millisecond
	factTimeout = 5 * time.Second
	// factBytes bounds each kind of fact.
	factBytes = 8 << 20
)

// facts is a short memory of the ledger's answers. While the ledger is down it
// serves the last ones; link.Problem puts an end to that.
type facts[K comparable, V any] struct {
	down func() bool
	load func(context.Context, K) (V, error)
	// size returns the bytes of a key and its value, which may be the zero value.
	size func(K, V) int

	mu   sync.Mutex
	kept *cache.Cache[K, *fact[V]]
}

type fact[V any] struct {
	loading sync.Mutex
	latest  atomic.Pointer[answer[V]]
}

type answer[V any] struct {
	value V
	asked time.Time
}

func newFacts[K comparable, V any](down func() bool, load func(context.Context, K) (V, error), size func(K, V) int) *facts[K, V] {
	return &facts[K, V]{down: down, load: load, size: size, kept: cache.New[K, *fact[V]](factBytes)}
}

// check applies a rule to a recent answer. It refuses only on one that is newer
// than the call, so a right is usable as soon as it is granted.
func (f *facts[K, V]) check(ctx context.Context, key K, rule func(V) error) error {
	start := time.Now()
	recent, err := f.get(ctx, key, start.Add(-factLife))
	if err != nil {
		return err
	}
	refusal := rule(recent.value)
	if refusal == nil || recent.asked.After(start) {
		return refusal
	}
	fresh, err := f.get(ctx, key, start)
	if err != nil {
		return err
	}
	refusal = rule(fresh.value)
	if refusal != nil && fresh.asked.Before(start) {
		return fault.New(fault.Unavailable, "cannot reach the ledger to check a recent change")
	}
	return refusal
}

func (f *facts[K, V]) entry(key K) *fact[V] {
	f.mu.Lock()
	defer f.mu.Unlock()
	e, ok := f.kept.Get(key)
	if !ok {
		var none V
		e = new(fact[V])
		f.kept.Put(key, e, int64(f.size(key, none)))
	}
	return e
}

// last returns the latest answer, however old, or nil.
func (f *facts[K, V]) last(key K) *answer[V] {
	if e, ok := f.kept.Get(key); ok {
		return e.latest.Load()
	}
	return nil
}

func (f *facts[K, V]) keep(key K, e *fact[V], a *answer[V]) {
	e.latest.Store(a)
	f.kept.Put(key, e, int64(f.size(key, a.value)))
}

// warm reads, with one question, those of the keys that are not known. A failure is
// left for check to meet.
func (f *facts[K, V]) warm(keys []K, loadAll func([]K) ([]V, error)) {
	if len(keys) < 2 || f.down() {
		return
	}
	keys = slices.DeleteFunc(keys, func(key K) bool { return f.last(key) != nil })
	if len(keys) < 2 {
		return
	}
	asked := time.Now()
	values, _ := loadAll(keys)
	for i, value := range values[:min(len(values), len(keys))] {
		f.keep(keys[i], f.entry(keys[i]), &answer[V]{value, asked})
	}
}

// get returns an answer that was asked for after since.
func (f *facts[K, V]) get(ctx context.Context, key K, since time.Time) (*answer[V], error) {
	e := f.entry(key)
	if a := e.latest.Load(); f.serves(a, since) {
		return a, nil
	}
	e.loading.Lock()
	defer e.loading.Unlock()
	if a := e.latest.Load(); f.serves(a, since) {
		return a, nil
	}
	ctx, cancel := context.WithTimeout(ctx, factTimeout)
	defer cancel()
	asked := time.Now()
	value, err := f.load(ctx, key)
	if err != nil && ctx.Err() != nil {
		return nil, errNoAnswer
	}
	if err != nil {
		return nil, err
	}
	a := &answer[V]{value, asked}
	f.keep(key, e, a)
	return a, nil
}

var errNoAnswer = fault.New(fault.Unavailable, "the ledger does not answer")

func (f *facts[K, V]) serves(a *answer[V], since time.Time) bool {
	if a == nil {
		return false
	}
	bridgesOutage := f.down() && time.Since(a.asked) < link.MaxOutOfTouch
	return a.asked.After(since) || bridgesOutage
}
