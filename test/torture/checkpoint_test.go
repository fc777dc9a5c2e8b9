//go:build linux

package torture

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/test/harness"
)

// checkpoint reads back everything on a quiet, healthy network, and judges the round.
func (r *run) checkpoint() {
	r.tally.note("checkpoint")
	// A transaction of an abandoned operation that was still on its way is ordered before this put.
	r.relay.drain()
	harness.Eventually(r.T, func() error { return r.kept.put(r.ctx, r.keeper, spaces[0], r.contents.fresh(1)) })
	r.syncPeers()
	expected := map[string]int{}
	for pair := range pairs {
		var final files
		for side, path := range pairs[pair] {
			if final[side] = r.readVersions(op{verb: list, pair: pair, side: side}); len(final[side]) > 0 {
				expected[path] = final[side][len(final[side])-1]
			}
		}
		r.history.check(r.T, pair, final, r.lags)
	}
	for _, g := range r.guests {
		r.verify(g.file, 0, g.size)
		expected[g.file] = g.size
	}
	listed := r.listAll()
	r.kept.review(listed, expected)
	if !maps.Equal(listed, expected) {
		r.T.Errorf("the files, with their sizes, are\n%v and should be\n%v", listed, expected)
	}
	r.archivist.review()
	r.Fsck()
	r.T.Logf("checked after %d faults and %s", r.tally.injected(), time.Since(epoch).Round(time.Second))
}

// syncPeers waits until every organisation's peer answers, and has every block that any had.
func (r *run) syncPeers() {
	var highest uint64
	for range 2 {
		for org, raw := range r.raw {
			harness.Eventually(r.T, func() error {
				height, err := raw.Ledger.Height(r.ctx)
				if highest = max(highest, height); err == nil && height < highest {
					return fmt.Errorf("the peer of %s is at block %d of %d", org, height, highest)
				}
				return err
			})
		}
	}
}

// readVersions verifies every version at a shared path, and ends its history with their list.
func (r *run) readVersions(o op) []int {
	call := now()
	infos, err := r.admin.Versions(r.ctx, o.path())
	if errors.Is(err, gateway.ErrNotFound) {
		o.refusal, err = fault.NotFound, nil
	}
	harness.Check(r.T, err)
	for _, info := range infos {
		o.versions = append(o.versions, int(info.Size))
		r.verify(o.path(), info.Version, int(info.Size))
	}
	r.history.add(o, call, now())
	return o.versions
}

// verify reads a version that nobody is changing. It waits only for what is unavailable.
func (r *run) verify(path string, version, size int) {
	var got fetched
	var err error
	harness.Eventually(r.T, func() error {
		if got, err = fetch(r.ctx, r.admin, path, version, nil); errors.Is(err, gateway.ErrUnavailable) {
			return err
		}
		return nil
	})
	if err == nil && got.size != size {
		err = fmt.Errorf("it has %d bytes, not %d", got.size, size)
	}
	if err = errors.Join(err, got.wrong(err == nil)); err != nil {
		r.T.Errorf("data lost: %s, version %d: %v", path, got.version, err)
	}
	r.tally.op("verify", done)
}

func (r *run) listAll() map[string]int {
	sizes := map[string]int{}
	for _, space := range spaces {
		for info, err := range r.admin.Walk(r.ctx, space, true) {
			harness.Check(r.T, err)
			sizes[info.Path] = int(info.Size)
		}
	}
	return sizes
}

// mostKept bounds the work of a checkpoint.
const mostKept = 60

// keepsakes are files that are written once and outlive many faults, as the shared paths' versions do not.
type keepsakes struct {
	*run
	mu      sync.Mutex
	sizes   map[string]int
	unknown []string
}

func keepsake(space string, size int) string { return fmt.Sprintf("%s/kept/%d", space, size) }

func (k *keepsakes) put(ctx context.Context, d driver, space string, size int) error {
	path := keepsake(space, size)
	_, err := d.put(ctx, path, size, gateway.PutOptions{})
	k.mu.Lock()
	defer k.mu.Unlock()
	if errors.Is(err, gateway.ErrUnknownOutcome) {
		k.unknown = append(k.unknown, path)
	} else if err != nil {
		return err
	}
	k.sizes[path] = size
	return err
}

// review verifies the keepsakes and adds them to expected. It then removes those
// over the limit, which no later listing may show.
func (k *keepsakes) review(listed, expected map[string]int) {
	for _, path := range k.unknown {
		if listed[path] == 0 {
			delete(k.sizes, path)
		}
	}
	k.unknown = nil
	maps.Copy(expected, k.sizes)
	paths := slices.Sorted(maps.Keys(k.sizes))
	for i, j := range k.random(uint64(len(paths))).Perm(len(paths)) {
		if k.verify(paths[j], 0, k.sizes[paths[j]]); i >= mostKept {
			harness.Must(k.admin.Remove(k.ctx, paths[j], gateway.RemoveOptions{}))(k.T)
			delete(k.sizes, paths[j])
		}
	}
}
