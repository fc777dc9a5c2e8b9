package chaincode

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"path"
	"slices"
	"testing"
	"time"

	"github.com/decstore/decstore/internal/record"
)

// The model knows no tasks or stamps. For each version it knows the earliest time at which
// it may go, and whether it must be gone once everything has been left alone for long.
type modelVersion struct {
	id       record.ID
	number   int
	retained time.Time
	unwanted time.Time // since when; zero while it is wanted
}

type modelFile struct {
	name     string
	trashed  bool
	latest   int
	versions []*modelVersion
}

type keepingModel struct {
	*vault
	*rand.Rand
	files       []*modelFile // later removals last
	holds       map[string]bool
	keepDeleted time.Duration
	retain      time.Duration
	keep        int
	purged      int
}

func (m *keepingModel) find(name string, trashed bool) *modelFile {
	for _, f := range slices.Backward(m.files) {
		if f.name == name && f.trashed == trashed {
			return f
		}
	}
	return nil
}

func (m *keepingModel) held(name string) bool { return m.holds[name] || m.holds[path.Dir(name)] }

func (m *keepingModel) wanted(f *modelFile, v *modelVersion) bool {
	return !f.trashed && (m.keep == 0 || v.number > f.latest-m.keep)
}

func (m *keepingModel) step() {
	names := []string{"d/a", "d/b", "e/a", "e/b"}
	name, other := names[m.IntN(4)], names[m.IntN(4)]
	live, trashed := m.find(name, false), m.find(name, true)
	expect := func(ok bool, c *caller, function fmt.Stringer, request any) bool {
		if err := m.try(c, function, request).Err; (err == nil) != ok {
			m.t.Fatalf("%s of %s gives %v", function, name, err)
		}
		return ok
	}
	switch n := m.IntN(20); {
	case n < 7:
		f := cmp.Or(live, trashed, &modelFile{name: name})
		if f.latest == 0 {
			m.files = append(m.files, f)
		}
		written := call(m.world, m.writer, record.Put, m.putting(m.writer, name, "key"))[0]
		f.trashed, f.latest = false, f.latest+1
		f.versions = append(f.versions, &modelVersion{id: written.ID, number: f.latest, retained: m.now.Add(m.retain)})
		if written.Number != f.latest {
			m.t.Fatalf("the put of %s is version %d, want %d", name, written.Number, f.latest)
		}
	case n < 10:
		if expect(live != nil, m.writer, record.Remove, []record.Removal{{Access: m.on(m.writer, name)}}) {
			live.trashed = true
			m.files = append(slices.DeleteFunc(m.files, func(f *modelFile) bool { return f == live }), live)
		}
	case n < 12:
		if expect(live == nil && trashed != nil, m.writer, record.Restore, record.TrashRef{Access: m.on(m.writer, name)}) {
			trashed.trashed = false
		}
	case n < 14 && live != nil:
		escapes := m.holds[name] || (m.holds[path.Dir(name)] && path.Dir(name) != path.Dir(other))
		if expect(m.find(other, false) == nil && !escapes, m.writer, record.Rename, m.renaming(name, m.on(m.writer, other))) {
			live.name = other
		}
	case n < 15:
		at := []string{name, path.Dir(name)}[m.IntN(2)]
		for held := range m.holds { // one at a time, so that most files are free
			at = held
		}
		m.do(m.manager, record.SetHold, record.Holding{Access: m.on(m.manager, at), Held: !m.holds[at]})
		if m.holds[at] = !m.holds[at]; !m.holds[at] {
			delete(m.holds, at)
		}
	case n < 16:
		m.keepDeleted, m.retain, m.keep = time.Duration(m.IntN(4))*day, time.Duration(m.IntN(3))*2*day, m.IntN(4)
		m.set(record.KeepingChange{KeepDeleted: period(m.keepDeleted), Retain: period(m.retain), KeepVersions: &m.keep})
	default:
		m.observe()
		m.pass(time.Duration(m.IntN(3)) * day)
	}
	m.now = m.now.Add(time.Second)
	m.observe()
}

// observe drops from the model the versions that are gone, each of which must have been free to go.
func (m *keepingModel) observe() {
	stored := map[record.ID]bool{}
	for _, v := range recordsUnder[record.Version](m.world, "version/") {
		stored[v.ID] = true
	}
	for _, f := range slices.Concat(recordsUnder[file](m.world, "file/"), recordsUnder[file](m.world, "deleted/")) {
		stored[f.Latest.ID] = true
	}
	for _, f := range m.files {
		f.versions = slices.DeleteFunc(f.versions, func(v *modelVersion) bool {
			if !m.wanted(f, v) && v.unwanted.IsZero() {
				v.unwanted = m.now.Add(-time.Second)
			}
			if m.wanted(f, v) {
				v.unwanted = time.Time{}
			}
			if stored[v.id] {
				return false
			}
			if m.wanted(f, v) || m.held(f.name) || m.now.Before(v.retained) || m.now.Before(v.unwanted.Add(m.keepDeleted)) {
				m.t.Fatalf("at %s, %+v of %+v is gone; the holds are %v, and the period %s", m.now, v, f, m.holds, m.keepDeleted)
			}
			m.purged++
			return true
		})
	}
	m.files = slices.DeleteFunc(m.files, func(f *modelFile) bool { return len(f.versions) == 0 })
	if segments, use := len(m.Under("segment/")), m.use().Bytes; segments != len(stored) || use != int64(segments*fileSize) {
		m.t.Fatalf("%d versions have %d segments and use %d bytes", len(stored), segments, use)
	}
}

func TestKeepingAgreesWithAPlainModel(t *testing.T) {
	t.Parallel()
	purged := 0
	for seed := range uint64(12) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			m := &keepingModel{vault: newVault(t, record.KeepingChange{KeepDeleted: period(day)}), Rand: rand.New(rand.NewPCG(seed, 0)), holds: map[string]bool{}, keepDeleted: day}
			for range 200 {
				m.step()
			}
			m.pass(5 * day)
			m.observe()
			for _, f := range m.files {
				for _, v := range f.versions {
					if !m.wanted(f, v) && !m.held(f.name) {
						t.Errorf("%+v of %+v is never purged", v, f)
					}
				}
			}
			purged += m.purged
		})
	}
	if purged < 200 {
		t.Errorf("only %d versions were purged", purged)
	}
}
