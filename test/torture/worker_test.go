//go:build linux

package torture

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/erasure"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/shard"
	"github.com/decstore/decstore/test/harness"
)

const opTimeout = 20 * time.Second

// driver is a way to reach the network. A change whose error is not
// gateway.ErrUnknownOutcome must have had no effect.
type driver interface {
	name() string
	put(ctx context.Context, path string, size int, opts gateway.PutOptions) (version int, err error)
	// get fetches a version, whole or with rng some range of it.
	get(ctx context.Context, path string, version int, rng *rand.Rand) (fetched, error)
	remove(ctx context.Context, path, ifMatch string) error
	rename(ctx context.Context, from, to string) error
}

// worker does one operation after another.
type worker struct {
	*run
	driver
	// client is the driver, if that is the Go client. Only then are there conditions.
	client *client
	rng    *rand.Rand
	think  time.Duration
}

// hire gives three members two clients each, one of them behind the relay, and adds
// the separate processes and the guests.
func (r *run) hire() {
	think := r.pace(120 * time.Millisecond)
	add := func(d driver, c *client, think time.Duration) {
		r.workers = append(r.workers, &worker{r, d, c, r.random(uint64(100 + len(r.workers))), think})
	}
	for _, org := range r.Orgs() {
		for _, dir := range []string{r.Dir(), r.relay.dir} {
			c := newClient(r, dir, "user1@"+org)
			r.clients = append(r.clients, c)
			add(c, c, think)
		}
	}
	r.cli = &cli{program: harness.Program(r.T), dir: r.relay.dir, member: "user1@org2", scratch: r.T.TempDir()}
	add(r.cli, nil, 2*think)
	add(newREST(r, "user1@org3"), nil, think)
	add(newREST(r, owner), nil, think)
	r.guests = []*guest{newGuest(r, "user2@org2", "/xor/lent"), newGuest(r, "user2@org3", "/strong/lent")}
}

func (w *worker) act() {
	// Now and then the caller gives up early.
	timeout := opTimeout
	if w.client != nil && w.rng.IntN(20) == 0 {
		timeout = between(w.rng, 0, w.think/8)
	}
	ctx, cancel := context.WithTimeout(w.ctx, timeout)
	defer cancel()
	o := op{pair: w.rng.IntN(len(pairs)), side: w.rng.IntN(2)}
	if w.client != nil && !w.client.connect(ctx) {
		return
	}
	switch roll := w.rng.IntN(100); {
	case roll < 20:
		w.write(ctx, "put small", o, w.small(), "")
	case roll < 24:
		w.write(ctx, "put segments", o, w.large(), "")
	case roll < 38 && w.client != nil:
		w.conditional(ctx, o, roll < 26)
	case roll < 55:
		w.read(ctx, "get whole", o, nil)
	case roll < 67:
		w.read(ctx, "get range", o, w.rng)
	case roll < 77:
		o.ask = 1 + w.rng.IntN(3)
		w.read(ctx, "get version", o, nil)
	case roll < 82:
		w.erase(ctx, o, "")
	case roll < 97 || w.client == nil:
		if w.rng.IntN(2) == 0 { // or the other path would nearly always be taken
			w.erase(ctx, op{pair: o.pair, side: 1 - o.side}, "")
		}
		o.verb = rename
		w.record("rename", &o, func() error { return w.rename(ctx, o.path(), o.other()) })
	default:
		w.tally.op("put to keep", w.judge("put to keep", w.kept.put(ctx, w.driver, pick(w.rng, spaces), w.small())))
	}
}

func (w *worker) small() int { return w.contents.fresh(1 + w.rng.IntN(1<<(6+w.rng.IntN(11)))) }

// large is a size of two or three segments, or at times of enough for an upload in several transactions.
func (w *worker) large() int {
	segment := shard.SegmentSize(harness.Must(erasure.Parse(strongCode))(w.T), diskSize)
	return w.contents.fresh(pick(w.rng, []int{1, 1, 1, 2, 2, 5})*segment + w.rng.IntN(segment/2))
}

// conditional changes a file only if it is still as the worker has just seen it.
func (w *worker) conditional(ctx context.Context, o op, erase bool) {
	f, err := w.client.Load().Open(ctx, o.path(), 0)
	switch {
	case errors.Is(err, gateway.ErrNotFound):
		o.expect = absent
		w.write(ctx, "put if absent", o, w.small(), "")
	case err == nil && sleep(ctx, between(w.rng, 0, w.think/2)):
		if o.expect = int(f.Info.Size); erase {
			w.erase(ctx, o, f.Info.ETag)
		} else {
			w.write(ctx, "put if match", o, w.small(), f.Info.ETag)
		}
	}
}

func (w *worker) write(ctx context.Context, kind string, o op, size int, ifMatch string) {
	o.verb, o.size = put, size
	w.record(kind, &o, func() (err error) {
		o.version, err = w.put(ctx, o.path(), size, gateway.PutOptions{IfMatch: ifMatch, IfAbsent: o.expect == absent})
		return err
	})
}

func (w *worker) erase(ctx context.Context, o op, ifMatch string) {
	o.verb = remove
	w.record("remove", &o, func() error { return w.remove(ctx, o.path(), ifMatch) })
}

func (w *worker) read(ctx context.Context, kind string, o op, ranged *rand.Rand) {
	o.verb = get
	w.record(kind, &o, func() error {
		got, err := w.get(ctx, o.path(), o.ask, ranged)
		if wrong := got.wrong(err == nil); wrong != nil {
			w.T.Errorf("%s through %s: %v", o.path(), w.name(), wrong)
		}
		o.size, o.version = got.size, got.version
		return err
	})
}

func (w *worker) record(kind string, o *op, do func() error) {
	call := now()
	err := do()
	answer := now()
	if w.client != nil {
		o.session = w.client.session
	}
	result := refused
	if fault.Is(err, fault.NotFound, fault.Precondition) || o.verb == rename && fault.Is(err, fault.Conflict) {
		o.refusal = fault.KindOf(err)
	} else {
		result = w.judge(kind+" through "+w.name(), err)
	}
	if o.open = result == unknown; o.open && o.reads() {
		result = failed
	}
	if result != failed {
		w.history.add(*o, call, answer)
	}
	w.tally.op(kind, result)
	w.tally.op("through "+w.name(), result)
}

// judge fails the test on an error that no fault within the code's tolerance excuses.
func (r *run) judge(what string, err error) outcome {
	if err == nil {
		return done
	}
	r.tally.note("  %s: %v", what, err)
	switch {
	case errors.Is(err, gateway.ErrUnknownOutcome):
		return unknown
	case fault.Is(err, fault.Unavailable, fault.Full), errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled):
	case fault.Is(err, fault.Damaged):
		r.T.Errorf("data lost: %s: %v", what, err)
	default:
		r.T.Errorf("%s fails with the kind %s: %v", what, fault.KindOf(err), err)
	}
	return failed
}
