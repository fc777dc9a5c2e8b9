package activity

import (
	"context"
	"crypto/rand"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

const me = "me@org1"

// world is a chain, and the reach of one member at its end.
type world struct {
	mu      sync.Mutex
	blocks  []block
	first   uint64 // the blocks before it are in a snapshot
	failure error
	reads   int
	surveys int

	spaces  map[string]seal.Path
	held    map[string]access.Held
	roles   []string
	revoked bool
}

func newWorld() *world {
	w := &world{spaces: map[string]seal.Path{}, held: map[string]access.Held{}}
	w.commit()
	return w
}

func (w *world) change(do func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	do()
}

func (w *world) path(plain string) seal.Path {
	names := strings.Split(plain[1:], "/")
	if _, known := w.spaces[names[0]]; !known {
		w.spaces[names[0]] = seal.NewSpace(names[0])
	}
	return w.spaces[names[0]].Descend(names[1:]...)
}

func did(by string, a record.Act) act {
	_, org, _ := strings.Cut(by, "@")
	return act{Act: a, by: by, org: org, time: time.Now()}
}

func (w *world) put(by, path string) act {
	return did(by, record.Act{Action: record.ActPut, Path: w.path(path).Opaque, Version: 1, Size: 5})
}

func (w *world) remove(by, path string) act {
	return did(by, record.Act{Action: record.ActRemove, Path: w.path(path).Opaque, Version: 1})
}

func (w *world) move(by, from, to string) act {
	return did(by, record.Act{Action: record.ActMove, Path: w.path(from).Opaque, To: w.path(to).Opaque, Version: 1})
}

// grant takes effect at once, unless it is to another member.
func (w *world) grant(by, path, who string, expires time.Time) act {
	p := w.path(path)
	if who == me || record.IsRole(who) {
		w.change(func() { w.held[p.Opaque] = access.Held{Path: p, Right: accesstree.Read, Via: who, Expires: expires} })
	}
	return did(by, record.Act{Action: record.ActGrant, Path: p.Opaque, Target: who})
}

func (w *world) share(by, path string) act { return w.grant(by, path, me, time.Time{}) }

func (w *world) revoke(by, path string) act {
	opaque := w.path(path).Opaque
	w.change(func() { delete(w.held, opaque) })
	return did(by, record.Act{Action: record.ActRevoke, Path: opaque, Target: me})
}

func (w *world) commit(acts ...act) {
	w.mu.Lock()
	defer w.mu.Unlock()
	b := block{number: uint64(len(w.blocks)), acts: acts}
	_, _ = rand.Read(b.hash[:])
	if b.number > 0 {
		b.previous = w.blocks[b.number-1].hash
	}
	for i := range acts {
		acts[i].line = i
	}
	w.blocks = append(w.blocks, b)
}

func (w *world) Height(context.Context) (uint64, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return uint64(len(w.blocks)), w.failure
}

func (w *world) read(_ context.Context, number uint64) (block, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.reads++
	switch {
	case number < w.first:
		return block{}, &ledger.SnapshotError{First: w.first}
	case number >= uint64(len(w.blocks)):
		return block{}, fault.New(fault.NotFound, "no such block")
	}
	return w.blocks[number], w.failure
}

func (w *world) survey(context.Context) (Reach, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.surveys++
	if w.revoked {
		return Reach{}, fault.New(fault.Denied, "revoked")
	}
	r := Reach{member: me, roles: w.roles, spaces: map[record.ID]space{}}
	bySpace := map[record.ID]map[string]access.Held{}
	for opaque, grant := range maps.All(w.held) {
		id, _ := record.SpaceOf(opaque)
		if bySpace[id] == nil {
			bySpace[id] = map[string]access.Held{}
		}
		bySpace[id][opaque] = grant
		r.spaces[id] = space{creator: "creator@org9", grants: func() map[string]access.Held { return bySpace[id] }}
	}
	return r, w.failure
}
